// SPDX-License-Identifier: GPL-2.0
/* Memory, clocks, checksums and transfers for the engine. */

#include <sanitizer/asan_interface.h>
#include <stdlib.h>

#include "fibers.h"
#include "machine.h"

#define CRC32C_POLYNOMIAL	0x82f63b78
#define LANE			1360	/* bytes; three of them nearly fill a block */

/* Lies just below the memory that it describes.  Freed memory is kept, by size class. */
struct header {
	struct list_head list;
	struct header *next_unused;
	unsigned int order;
} __aligned(64);

static struct header *unused[48];
static u32 crc_of_byte[256], crc_past_lane[4][256];
static bool crc_instruction;

void *machine_alloc(size_t size)
{
	unsigned int order = ilog2(max_t(size_t, size, XS_BLOCK) - 1) + 1;
	struct header *header = unused[order];

	if (header) {
		unused[order] = header->next_unused;
	} else {
		void *memory = aligned_alloc(XS_BLOCK, XS_BLOCK + BIT(order));

		expect(memory, "out of memory");
		header = memory + XS_BLOCK - sizeof(*header);
		header->order = order;
		ASAN_POISON_MEMORY_REGION(header + 1, BIT(order));
	}
	ASAN_UNPOISON_MEMORY_REGION(header + 1, size);
	list_add_tail(&header->list, &machine->memory);
	return header + 1;
}

void xs_free(void *memory)
{
	struct header *header = memory;

	if (!memory)
		return;
	header--;
	list_del(&header->list);
	ASAN_POISON_MEMORY_REGION(memory, BIT(header->order));
	header->next_unused = unused[header->order];
	unused[header->order] = header;
}

void machine_free_all(void)
{
	while (!list_empty(&machine->memory))
		xs_free(list_first_entry(&machine->memory, struct header, list) + 1);
}

void *xs_alloc_blocks(size_t size)
{
	expect(!machine->serving, "the engine allocates while it serves I/O");
	machine->largest = max(machine->largest, size);
	return machine_alloc(size);
}

void *xs_alloc(size_t size)
{
	return memset(xs_alloc_blocks(size), 0, size);
}

void *xs_try_alloc(size_t size)
{
	return memset(machine_alloc(size), 0, size);
}

void xs_sleep_ms(unsigned int ms)
{
	task_may_sleep();
	task_sleep(ms * MS);
}

u64 xs_now_us(void)
{
	return scheduler->now;
}

u64 xs_date(void)
{
	return 1750000000 + scheduler->now / SECOND;
}

void xs_raise_event(struct xs_members *members)
{
	task_wake(machine);
}

static u32 crc_bytes(u32 crc, const u8 *data, size_t len)
{
	while (len--)
		crc = crc >> 8 ^ crc_of_byte[(u8)crc ^ *data++];
	return crc;
}

#ifdef __x86_64__
static u32 skip_lane(u32 crc)
{
	return crc_past_lane[0][(u8)crc] ^ crc_past_lane[1][(u8)(crc >> 8)] ^
	       crc_past_lane[2][(u8)(crc >> 16)] ^ crc_past_lane[3][crc >> 24];
}

static inline u64 crc_word(u64 crc, const void *data)
{
	asm("crc32q %1, %0" : "+r"(crc) : "m"(*(const u8 (*)[8])data));
	return crc;
}

/* The instruction takes three cycles, so three lanes at once are three times as fast. */
static u32 crc_words(u64 crc, const u8 *data, size_t len)
{
	size_t at;

	for (; len >= 3 * LANE; len -= 3 * LANE, data += 3 * LANE) {
		u64 second = 0, third = 0;

		for (at = 0; at < LANE; at += 8) {
			crc = crc_word(crc, data + at);
			second = crc_word(second, data + LANE + at);
			third = crc_word(third, data + 2 * LANE + at);
		}
		crc = skip_lane(skip_lane(crc) ^ second) ^ third;
	}
	for (; len >= 8; len -= 8, data += 8)
		crc = crc_word(crc, data);
	return crc_bytes(crc, data, len);
}
#else
#define crc_words crc_bytes
#endif

u32 xs_crc32c(u32 crc, const void *data, size_t len)
{
#ifdef SIM_ASAN
	expect(!__asan_region_is_poisoned((void *)data, len), "a checksum reads out of bounds");
#endif
	return crc_instruction ? crc_words(crc, data, len) : crc_bytes(crc, data, len);
}

static void crc_init(void)
{
	static const u8 zeros[LANE];
	u32 i, bit, crc;

	for (i = 0; i < 256; i++) {
		for (crc = i, bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32C_POLYNOMIAL : 0);
		crc_of_byte[i] = crc;
	}
	for (i = 0; i < 4 * 256; i++)
		crc_past_lane[i / 256][i % 256] = crc_bytes(i % 256 << i / 256 * 8, zeros, LANE);
#ifdef __x86_64__
	crc_instruction = __builtin_cpu_supports("sse4.2");
#endif
	expect(~xs_crc32c(~0U, "123456789", 9) == 0xe3069283 &&
	       xs_crc32c(1, noise, NOISE_BYTES - 3) == crc_bytes(1, noise, NOISE_BYTES - 3),
	       "CRC-32C is wrong");
}

void sim_init(void)
{
	xs_codes_init();
	disks_init();
	crc_init();
}

static bool neighbours(const struct xs_transfer *a, const struct xs_transfer *b)
{
	return a->dev == b->dev &&
	       (a->block + a->blocks == b->block || b->block + b->blocks == a->block);
}

/* Neighbouring transfers share a bio in the kernel, and so fail together. */
static void spread_failure(struct xs_batch *batch, struct xs_transfer *failed)
{
	struct xs_transfer *xfer;

	list_for_each_entry(xfer, &batch->transfers, list) {
		if (!neighbours(xfer, failed))
			continue;
		if (failed->error == XS_IO_BAD)
			failed->error = XS_IO_SUSPECT;
		xfer->error = failed->error;
	}
}

static void end_transfer(void *owner, void *item, enum xs_io_error error)
{
	struct xs_transfer *xfer = item;
	struct xs_batch *batch = owner;

	if (error) {
		xfer->error = error;
		spread_failure(batch, xfer);
	}
	if (!--batch->pending.value)
		complete(&batch->done);
}

static void send(struct xs_device *dev, struct disk_request request)
{
	if (dev->faulty) {
		request.end(request.owner, request.item, XS_IO_SKIPPED);
		return;
	}
	request.dev = dev;
	task_pin(1);
	xs_health_begin(dev, request.blocks * XS_BLOCK, request.op >= XS_IO_WRITE_FUA);
	task_pin(-1);
	disk_submit(port_of(dev)->disk, request);
}

void xs_io_submit(struct xs_batch *batch)
{
	struct xs_transfer *xfer;

	task_may_sleep();
	batch->pending.value = 0;
	list_for_each_entry(xfer, &batch->transfers, list)
		batch->pending.value++;
	list_for_each_entry(xfer, &batch->transfers, list) {
		expect(xfer->blocks && IS_ALIGNED((unsigned long)xfer->buf, XS_BLOCK),
		       "a transfer is empty or not aligned");
		send(xfer->dev, (struct disk_request){
			.op = batch->op, .block = xfer->block, .blocks = xfer->blocks,
			.buf = xfer->buf, .end = end_transfer, .owner = batch, .item = xfer,
		});
	}
}

void xs_io_abandon(struct xs_device *dev)
{
	disk_abandon(port_of(dev)->disk);
}

struct flush {
	unsigned long *devices;
	unsigned long *passing;
	unsigned int pending;
};

static void end_flush(void *owner, void *item, enum xs_io_error error)
{
	struct xs_device *dev = item;
	struct flush *flush = owner;

	if (!error)
		__clear_bit(dev->index, flush->devices);
	else if (error == XS_IO_PASSING)
		__set_bit(dev->index, flush->passing);
	if (!--flush->pending)
		task_wake(flush);
}

void xs_io_flush(struct xs_members *members, unsigned long *devices, unsigned long *passing)
{
	struct flush flush = { devices, passing };
	unsigned int i;

	task_may_sleep();
	bitmap_zero(passing, XS_MAX_DEVICES);
	for_each_set_bit(i, devices, members->nr_devices) {
		flush.pending++;
		send(&members->devices[i], (struct disk_request){
			.op = DISK_FLUSH, .end = end_flush, .owner = &flush,
			.item = &members->devices[i],
		});
	}
	task_await(&flush, !flush.pending);
}
