// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>

#include "../campaign/scenarios.h"
#include "forge.h"

#define SUPER_CRC	8
#define SUPER_SUMMED	12

/* The most is a step's cells, with 64 members and the largest chunks. */
#define MOST_MEMORY	(256 * SZ_1M)

static struct specimen *making;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static struct tally unused;

	sim_init();
	tally = &unused;
	verbose = getenv("VERBOSE");
	return 0;
}

u64 take(struct input *input, unsigned int bytes)
{
	unsigned int i;
	u64 value = 0;

	for (i = 0; i < bytes && input->left; i++, input->left--)
		value |= (u64)*input->data++ << 8 * i;
	return value;
}

void patch(struct input *input, u8 *buf, u32 size, u32 dense)
{
	u8 how = take(input, 1);
	u32 bytes = BIT(how & 3), at = take(input, 2) % (how & 0x30 ? dense : size);
	u64 old = 0, value = take(input, how & 4 ? 1 : bytes);

	at = round_down(at, bytes);
	memcpy(&old, buf + at, bytes);
	if (how & 4 && how & 8)
		value = le64_to_cpu(old) + (signed char)value;
	else if (how & 4)
		value = BIT_ULL(value % 64) - value / 128;
	value = cpu_to_le64(value);
	memcpy(buf + at, &value, bytes);
}

void read_super(const struct disk *disk, void *buf)
{
	unsigned int i;

	for (i = 0; i < XS_SUPER_BLOCKS; i++)
		memcpy(buf + i * XS_BLOCK,
		       disk_peek(disk, xs_super_block(0, disk->blocks * XS_BLOCK) + i), XS_BLOCK);
}

void sign_super(void *buf)
{
	*(__le32 *)(buf + SUPER_CRC) =
		cpu_to_le32(~xs_crc32c(~0U, buf + SUPER_SUMMED, XS_SUPER_SIZE - SUPER_SUMMED));
}

void sign_header(const struct xs_super *sb, void *buf)
{
	const __le16 *counts = buf + COUNTS;
	u32 size = ITEMS + ITEM_BYTES * (le16_to_cpu(counts[0]) + le16_to_cpu(counts[1]));
	u32 crc = xs_crc32c(~0U, sb->array_uuid, XS_UUID_SIZE);

	*(__le32 *)buf = cpu_to_le32(~xs_crc32c(crc, buf + 4, min(size, XS_BLOCK) - 4));
}

void write_super(struct disk *disk, const void *buf, unsigned int copies)
{
	unsigned int i, copy;

	for (copy = 0; copy < XS_SUPER_COPIES; copy++)
		for (i = 0; copies & BIT(copy) && i < XS_SUPER_BLOCKS; i++)
			disk_poke(disk, xs_super_block(copy, disk->blocks * XS_BLOCK) + i,
				  buf + i * XS_BLOCK);
}

static void keep_specimen(void)
{
	unsigned int i;

	making->params = facts->config.params;
	making->params.max_disks = facts->nr_disks;
	making->params.assemble_only = true;
	making->sb = running()->members.sb;
	making->geo = running()->members.geo;
	making->nr_disks = facts->nr_disks;
	for (i = 0; i < facts->nr_disks; i++)
		disk_image(&making->disks[i], &world->disks[i], FATE_KEEP);
}

static void make_at_rest(void)
{
	fill(6);
	machine_suspend();
	keep_specimen();
}

static void make_dirty(void)
{
	fill(6);
	clients_start(3, 8);
	watch_for(running()->journal.committed.value >= running()->journal.tail.value + 3);
	keep_specimen();
}

static void make_in_growth(void)
{
	fill(10);
	grow();
	watch_for(running()->members.gate.now.view.boundary >= 2 &&
		  !running()->members.super_lock.owner);
	keep_specimen();
}

const struct specimen *specimen_of(unsigned int kind, enum moment moment)
{
	static const struct scenario makers[NR_MOMENTS] = {
		{ "at-rest", make_at_rest, .spares = 1 },
		{ "dirty", make_dirty },
		{ "in-growth", make_in_growth, .growths = 1 },
	};
	static struct specimen *made[64][NR_MOMENTS];

	kind %= nr_kinds();
	if (!made[kind][moment]) {
		making = calloc(1, sizeof(*making));
		expect(making, "out of memory");
		scenario_run(&makers[moment], kind, (struct selection){});
		made[kind][moment] = making;
	}
	return made[kind][moment];
}

struct forgery {
	const struct specimen *original;
	struct input *input;
	void (*script)(struct specimen *copy, struct input *input);
};

static void run_forgery(void *arg)
{
	static struct specimen copy;
	struct forgery *forgery = arg;
	unsigned int i;

	copy = *forgery->original;
	for (i = 0; i < copy.nr_disks; i++)
		disk_image(&copy.disks[i], &forgery->original->disks[i], FATE_KEEP);
	forgery->script(&copy, forgery->input);
	for (i = 0; i < copy.nr_disks; i++)
		disk_destroy(&copy.disks[i]);
}

void forge_run(const struct specimen *original, struct input *input,
	       void (*script)(struct specimen *copy, struct input *input))
{
	static struct scheduler own_scheduler;
	static struct machine own_machine;

	machine = &own_machine;
	disk_hook = NULL;
	notes_clear();
	scheduler_run(&own_scheduler, 1, run_forgery, &(struct forgery){ original, input, script });
}

static int use_array(void *unused)
{
	static const enum xs_request_op ops[] = {
		XS_REQ_READ, XS_REQ_WRITE, XS_REQ_ZERO, XS_REQ_READ
	};
	const struct xs_super *sb = &running()->members.sb;
	u64 sectors = min_t(u64, xs_super_sectors(sb, &running()->members.geo), 4096);
	void *buf = machine_alloc(256 * XS_SECTOR);
	unsigned int i;

	memset(buf, 1, 256 * XS_SECTOR);
	for (i = 0; i < ARRAY_SIZE(ops); i++) {
		u32 sector = i ? below(sectors) : 0;

		machine_io(ops[i], false, sector,
			   min_t(u64, sectors - sector, ops[i] == XS_REQ_READ ? 256 : 24), buf);
	}
	xs_free(buf);
	return 0;
}

static u64 count_writes(const struct specimen *copy)
{
	unsigned int i;
	u64 writes = 0;

	for (i = 0; i < copy->nr_disks; i++)
		writes += copy->disks[i].writes;
	return writes;
}

int exercise(const struct xs_params *params, struct specimen *copy, u32 absent)
{
	struct disk *table[MAX_TABLE] = {};
	u64 writes = count_writes(copy);
	unsigned int i, nr = 0;
	int r;

	for (i = 0; i < copy->nr_disks; i++)
		if (!(absent & BIT(i)))
			table[nr++] = &copy->disks[i];

	r = machine_load(params, table, nr);
	expect(writes == count_writes(copy), "loading a table writes");
	r = r ?: machine_resume();
	if (!r) {
		machine_call(use_array, NULL);
		machine_suspend();
	}
	expect(!params->readonly || writes == count_writes(copy), "a read-only array writes");
	expect(machine->largest <= MOST_MEMORY, "the engine allocates %zu bytes", machine->largest);
	machine_unload();
	return r;
}

int exercise_as(struct specimen *copy, u16 choice)
{
	struct xs_params params = copy->params;
	u32 absent = BIT((choice >> 8) % 16) | BIT(choice >> 12);

	params.readonly = choice & 1;
	params.force = choice & 2;
	return exercise(&params, copy, choice & 4 ? absent & ~1U : 0);
}

unsigned int split_words(char *text, char **words, unsigned int most)
{
	unsigned int nr = 0;
	char *word;

	while (nr < most && (word = strsep(&text, " \t\n")))
		if (*word)
			words[nr++] = word;
	return nr;
}

int disk_number(const char *word, unsigned int nr)
{
	unsigned int number;

	return *word == 'd' && !kstrtouint(word + 1, 10, &number) && number < nr ? (int)number : -1;
}
