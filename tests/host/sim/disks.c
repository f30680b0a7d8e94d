// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>

#include "../../../dm-xscale/members/health.h"
#include "disks.h"

#define BLANK_BLOCKS	16
#define SLAB_PAGES	64

struct page {
	struct page *next;
	u32 users;
	u8 data[XS_BLOCK] __aligned(64);
};

/* A page is NULL if the block was never written. */
struct disk_slot {
	u64 key;		/* 1 + the block, or 0 */
	struct page *durable;
	struct page *visible;
	bool weak;
};

struct disk_write {
	u64 block;
	u64 number;
	struct page *page;
};

struct disk_io {
	struct list_head list;
	struct disk *disk;
	struct disk_request request;
	u64 covers;		/* a flush: the writes that had ended */
	bool doomed;
	bool abandoned;
	bool stuck;		/* until the hang ends */
	u32 nr_pages;
	struct page *pages[];
};

bool (*disk_hook)(void);
void (*disk_read_hook)(bool failed);
void (*disk_overwrite_hook)(struct disk *disk, u64 block);
u8 noise[NOISE_BYTES + XS_BLOCK];

static const u8 zeros[XS_BLOCK];
static struct page bad_page = { .users = 1 }, *unused_pages;

void disks_init(void)
{
	unsigned int i;

	for (i = 0; i < sizeof(noise); i++)
		noise[i] = mix(i + 1);
}

static void add_pages(void)
{
	struct page *pages = aligned_alloc(__alignof__(*pages), SLAB_PAGES * sizeof(*pages));
	unsigned int i;

	expect(pages, "out of memory");
	for (i = 0; i < SLAB_PAGES; i++)
		pages[i].next = i ? &pages[i - 1] : NULL;
	unused_pages = &pages[SLAB_PAGES - 1];
}

static struct page *page_of(const void *data)
{
	struct page *page;

	if (!unused_pages)
		add_pages();
	page = unused_pages;
	unused_pages = page->next;
	page->users = 1;
	memcpy(page->data, data, XS_BLOCK);
	return page;
}

static struct page *get_page(struct page *page)
{
	if (page)
		page->users++;
	return page;
}

static void put_page(struct page *page)
{
	if (page && !--page->users) {
		page->next = unused_pages;
		unused_pages = page;
	}
}

static void assign(struct page **to, struct page *page)
{
	get_page(page);
	put_page(*to);
	*to = page;
}

static struct disk_slot *find_slot(const struct disk *disk, u64 block)
{
	u32 mask = disk->nr_slots - 1, at = (block + (block >> 8) * 97) & mask;

	while (disk->slots[at].key && disk->slots[at].key != block + 1)
		at = (at + 37) & mask;
	return &disk->slots[at];
}

static void resize(struct disk *disk, u32 nr_slots)
{
	struct disk_slot *old = disk->slots;
	u32 i, nr_old = disk->nr_slots;

	disk->slots = calloc(nr_slots, sizeof(*old));
	expect(disk->slots, "out of memory");
	disk->nr_slots = nr_slots;
	for (i = 0; i < nr_old; i++)
		if (old[i].key)
			*find_slot(disk, old[i].key - 1) = old[i];
	free(old);
}

static struct disk_slot *make_slot(struct disk *disk, u64 block)
{
	struct disk_slot *slot;

	if (2 * disk->used_slots > disk->nr_slots)
		resize(disk, 2 * disk->nr_slots);
	slot = find_slot(disk, block);
	disk->used_slots += !slot->key;
	slot->key = block + 1;
	return slot;
}

static const void *content(const struct disk *disk, u64 block, const struct page *page)
{
	if (page)
		return page == &bad_page ? NULL : page->data;
	if (!disk->garbage || block < BLANK_BLOCKS || block >= disk->blocks - BLANK_BLOCKS)
		return zeros;
	return noise + mix(disk->garbage + block) % NOISE_BYTES;
}

const void *disk_peek(const struct disk *disk, u64 block)
{
	return content(disk, block, find_slot(disk, block)->visible);
}

bool disk_next_block(const struct disk *disk, u32 *at, u64 *block)
{
	while (*at < disk->nr_slots) {
		*block = disk->slots[(*at)++].key - 1;
		if (*block != U64_MAX)
			return true;
	}
	return false;
}

/* Takes writes out of the cache: those numbered below @covers durably, and those to @block. */
static void drain(struct disk *disk, u64 covers, u64 block)
{
	u32 i, kept = 0;

	for (i = 0; i < disk->nr_cached; i++) {
		struct disk_write *write = &disk->cached[i];

		if (write->number < covers)
			assign(&find_slot(disk, write->block)->durable, write->page);
		if (write->number < covers || write->block == block)
			put_page(write->page);
		else
			disk->cached[kept++] = *write;
	}
	disk->nr_cached = kept;
}

static void write_through(struct disk *disk, u64 block, struct page *page)
{
	struct disk_slot *slot = make_slot(disk, block);

	if (slot->visible != slot->durable)
		drain(disk, 0, block);
	assign(&slot->visible, page);
	assign(&slot->durable, page);
	slot->weak = false;
}

static void write_to_cache(struct disk *disk, u64 block, struct page *page)
{
	if (disk->nr_cached == disk->max_cached) {
		disk->max_cached = 2 * disk->max_cached + 32;
		disk->cached = realloc(disk->cached, disk->max_cached * sizeof(*disk->cached));
		expect(disk->cached, "out of memory");
	}
	assign(&make_slot(disk, block)->visible, page);
	find_slot(disk, block)->weak = false;
	disk->cached[disk->nr_cached++] = (struct disk_write){ block, disk->writes, page };
	get_page(page);
}

void disk_poke(struct disk *disk, u64 block, const void *data)
{
	struct page *page = data ? page_of(data) : get_page(&bad_page);

	write_through(disk, block, page);
	put_page(page);
}

void disk_create(struct disk *disk, u64 bytes, u64 garbage)
{
	*disk = (struct disk){ .blocks = bytes / XS_BLOCK, .garbage = garbage };
	INIT_LIST_HEAD(&disk->in_flight);
	resize(disk, 64);
}

static void free_io(struct disk_io *io)
{
	while (io->nr_pages)
		put_page(io->pages[--io->nr_pages]);
	list_del(&io->list);
	free(io);
}

static void forget_in_flight(struct disk *disk)
{
	struct disk_io *io, *next;

	list_for_each_entry_safe(io, next, &disk->in_flight, list)
		free_io(io);
}

static void free_contents(struct disk *disk)
{
	u32 i;

	for (i = 0; i < disk->nr_cached; i++)
		put_page(disk->cached[i].page);
	for (i = 0; i < disk->nr_slots; i++) {
		put_page(disk->slots[i].durable);
		put_page(disk->slots[i].visible);
	}
	disk->nr_cached = 0;
	free(disk->slots);
}

void disk_destroy(struct disk *disk)
{
	forget_in_flight(disk);
	free_contents(disk);
	free(disk->cached);
}

static bool overlaps(const struct fault *fault, u64 block, u32 blocks)
{
	return block < fault->blocks.end && block + blocks > fault->blocks.start;
}

/* Whether a fault always keeps a write from that block. */
static bool refuses(const struct disk *disk, u64 block)
{
	const struct fault *fault;

	for (fault = disk->faults; fault < disk->faults + disk->nr_faults; fault++)
		if (fault->kind != FAULT_PASSING && fault->ops & WRITES && !fault->rarity &&
		    overlaps(fault, block, 1))
			return true;
	return false;
}

static void maybe_land(struct disk *image, u64 block, struct page *page, enum fate fate)
{
	const void *old = disk_peek(image, block);
	u32 sector, landed;
	struct page *torn;

	if (fate == FATE_DROP || (fate != FATE_KEEP && one_in(fate == FATE_MOST ? 8 : 2)))
		return;
	if (fate != FATE_TEAR || !old || one_in(2)) {
		write_through(image, block, page);
		return;
	}

	torn = page_of(old);
	for (sector = 0, landed = below(256); sector < XS_BLOCK_SECTORS; sector++)
		if (landed & BIT(sector))
			memcpy(torn->data + sector * XS_SECTOR, page->data + sector * XS_SECTOR,
			       XS_SECTOR);
	write_through(image, block, torn);
	put_page(torn);
}

void disk_image(struct disk *image, const struct disk *disk, enum fate fate)
{
	const struct disk_io *io;
	u32 i;

	*image = *disk;
	image->cached = NULL;
	image->nr_cached = 0;
	image->max_cached = 0;
	image->hung = false;
	INIT_LIST_HEAD(&image->in_flight);
	image->slots = malloc(disk->nr_slots * sizeof(*disk->slots));
	expect(image->slots, "out of memory");
	for (i = 0; i < disk->nr_slots; i++) {
		struct page *page = get_page(get_page(disk->slots[i].durable));

		image->slots[i] = (struct disk_slot){
			disk->slots[i].key, page, page, disk->slots[i].weak
		};
	}

	for (i = 0; i < disk->nr_cached; i++)
		maybe_land(image, disk->cached[i].block, disk->cached[i].page, fate);
	list_for_each_entry(io, &disk->in_flight, list)
		for (i = 0; !io->doomed && i < io->nr_pages; i++)
			if (!refuses(disk, io->request.block + i))
				maybe_land(image, io->request.block + i, io->pages[i], fate);
}

void disk_lose_cache(struct disk *disk, enum fate fate)
{
	struct disk_io *io;
	struct disk image;

	disk_image(&image, disk, fate);
	free_contents(disk);
	disk->slots = image.slots;
	disk->nr_slots = image.nr_slots;
	disk->used_slots = image.used_slots;
	list_for_each_entry(io, &disk->in_flight, list)
		io->doomed = true;
}

void disk_power_off(struct disk *disk, enum fate fate)
{
	disk_lose_cache(disk, fate);
	forget_in_flight(disk);
	disk->hung = false;
}

/* Returns whether a fault strikes the request, and copies it to @struck. */
static bool strike(struct disk *disk, const struct disk_request *request, struct fault *struck)
{
	struct fault *fault;

	for (fault = disk->faults; fault < disk->faults + disk->nr_faults; fault++) {
		if (!(fault->ops & BIT(request->op)) ||
		    (request->op != DISK_FLUSH &&
		     !overlaps(fault, request->block, request->blocks)) ||
		    (fault->rarity && !one_in(fault->rarity)))
			continue;
		*struck = *fault;
		if (fault->times && !--fault->times)
			*fault = disk->faults[--disk->nr_faults];
		disk->strikes++;
		return true;
	}
	return false;
}

static bool read_blocks(const struct disk *disk, const struct disk_request *request, bool failed)
{
	u32 i;

	for (i = 0; i < request->blocks; i++) {
		const struct disk_slot *slot = find_slot(disk, request->block + i);
		const void *data = content(disk, request->block + i, slot->visible);

		failed |= !data || slot->weak;
		memcpy(request->buf + i * XS_BLOCK, failed ? noise : data, XS_BLOCK);
	}
	return failed;
}

static void write_blocks(struct disk_io *io, const struct fault *fault)
{
	const struct disk_request *request = &io->request;
	struct disk *disk = io->disk;
	u32 i;

	for (i = 0; i < io->nr_pages; i++) {
		u64 block = request->block + i;
		const void *data = io->pages[i]->data;

		/* A real disk may take the data at any time until now. */
		expect(!memcmp(data, request->buf + i * XS_BLOCK, XS_BLOCK),
		       "the data for block %llu changed in flight", block);
		if (fault && (refuses(disk, block) || (fault->kind != FAULT_DROP && one_in(2)) ||
			      (fault->kind != FAULT_PASSING && overlaps(fault, block, 1))))
			continue;
		if (disk_overwrite_hook && disk_is_weak(disk, block) && disk_peek(disk, block) &&
		    memcmp(data, disk_peek(disk, block), XS_BLOCK))
			disk_overwrite_hook(disk, block);
		if (request->op == XS_IO_WRITE_FUA)
			write_through(disk, block, io->pages[i]);
		else
			write_to_cache(disk, block, io->pages[i]);
	}
}

static enum xs_io_error carry_out(struct disk_io *io)
{
	const struct disk_request *request = &io->request;
	struct disk *disk = io->disk;
	bool failed = io->doomed || disk->dead, struck;
	struct fault fault;

	struck = !failed && strike(disk, request, &fault);
	if (io->nr_pages && !failed)
		write_blocks(io, struck ? &fault : NULL);
	failed |= struck && fault.kind != FAULT_DROP;
	if (request->op == DISK_FLUSH && !failed)
		drain(disk, io->covers, U64_MAX);
	if (request->op == XS_IO_READ && !io->abandoned) {
		failed = read_blocks(disk, request, failed);
		disk->failed_reads += failed;
		if (disk_read_hook)
			disk_read_hook(failed);
	}

	if (!failed)
		return XS_IO_OK;
	if (struck && fault.kind == FAULT_PASSING)
		return XS_IO_PASSING;
	return request->blocks == 1 ? XS_IO_BAD : XS_IO_SUSPECT;
}

static void end_io(void *arg, u64 unused)
{
	struct disk_io *io = arg;
	struct disk_request request = io->request;
	struct disk *disk = io->disk;
	bool abandoned = io->abandoned;
	enum xs_io_error error;
	u32 i;

	io->stuck = disk->hung;
	if (io->stuck || (request.op != XS_IO_READ && disk_hook && !disk_hook()))
		return;

	for (i = 0; abandoned && i < io->nr_pages; i++) {
		put_page(io->pages[i]);
		io->pages[i] = page_of(request.buf + i * XS_BLOCK);
	}
	error = carry_out(io);
	disk->reads += request.op == XS_IO_READ;
	disk->writes += io->nr_pages > 0;
	free_io(io);

	if (request.dev)
		xs_health_end(request.dev);
	if (!abandoned)
		request.end(request.owner, request.item, error);
}

void disk_add_fault(struct disk *disk, struct fault fault)
{
	expect(disk->nr_faults < MAX_FAULTS, "a disk has too many faults");
	disk->faults[disk->nr_faults++] = fault;
}

void disk_weaken(struct disk *disk, u64 block)
{
	make_slot(disk, block)->weak = true;
}

bool disk_was_written(const struct disk *disk, u64 block)
{
	return find_slot(disk, block)->visible;
}

bool disk_is_weak(const struct disk *disk, u64 block)
{
	return find_slot(disk, block)->weak;
}

bool disk_may_fail(const struct disk *disk, u64 block)
{
	const struct fault *fault;

	for (fault = disk->faults; fault < disk->faults + disk->nr_faults; fault++)
		if (fault->kind == FAULT_MEDIUM && fault->ops & READS && overlaps(fault, block, 1))
			return true;
	return disk->dead || disk_is_weak(disk, block) || !disk_peek(disk, block);
}

void disk_cure(struct disk *disk)
{
	struct disk_io *io;
	u32 i;

	disk->nr_faults = 0;
	disk->hung = false;
	for (i = 0; i < disk->nr_slots; i++)
		disk->slots[i].weak = false;
	list_for_each_entry(io, &disk->in_flight, list) {
		if (io->stuck)
			event_post(random_delay(), end_io, io, 0);
		io->stuck = false;
	}
}

void disk_abandon(struct disk *disk)
{
	struct disk_io *io;

	list_for_each_entry(io, &disk->in_flight, list) {
		if (!io->request.dev || io->abandoned)
			continue;
		io->abandoned = true;
		io->request.end(io->request.owner, io->request.item, XS_IO_SKIPPED);
	}
}

void disk_submit(struct disk *disk, struct disk_request request)
{
	u32 pages = request.op == XS_IO_READ ? 0 : request.blocks;
	struct disk_io *other, *io = malloc(struct_size(io, pages, pages));
	u64 queueing = 0;

	expect(io, "out of memory");
	expect(request.block <= disk->blocks && request.blocks <= disk->blocks - request.block,
	       "I/O at block %llu is beyond the disk", request.block);
	*io = (struct disk_io){
		.disk = disk, .request = request, .covers = disk->writes, .doomed = disk->dead,
	};
	for (; io->nr_pages < pages; io->nr_pages++)
		io->pages[io->nr_pages] = page_of(request.buf + io->nr_pages * XS_BLOCK);
	if (pages && disk->write_time)
		list_for_each_entry(other, &disk->in_flight, list)
			queueing += other->nr_pages ? disk->write_time : 0;
	list_add_tail(&io->list, &disk->in_flight);
	if (pages && disk->stragglers && one_in(disk->stragglers))
		request.slowness += 200;
	event_post(random_delay() * (1 + disk->slowness + request.slowness) +
		   disk->extra_time[request.op] + queueing, end_io, io, 0);
}

static void end_waited(void *done, void *result, enum xs_io_error error)
{
	*(enum xs_io_error *)result = error;
	complete((struct completion *)done);
}

enum xs_io_error disk_do(struct disk *disk, struct disk_request request)
{
	struct completion done = {};
	enum xs_io_error error;

	request.end = end_waited;
	request.owner = &done;
	request.item = &error;
	disk_submit(disk, request);
	wait_for_completion_io(&done);
	return error;
}
