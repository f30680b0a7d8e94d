/* SPDX-License-Identifier: GPL-2.0 */
/*
 * check/ has the check disks, which let a read avoid a busy member.  They stand beside the
 * layers, which call them only through struct xs_side.
 *
 * The members are divided into check zones of a few rows.  For a hot zone the
 * check disks hold a group: for each two neighbouring members, the XOR of the
 * chunks that they have there.  Parity and blank cells are left out.
 *
 * Nothing on a check disk is trusted unless this table's memory says so, so no
 * crash, absence or stale image can matter.  In memory, a row of a group is valid
 * from when it has been built until any cell of that row is about to be written.
 * A read that used it looks again afterwards, and starts afresh if it is not.  A
 * row becomes valid only after the gate has drained, and so never under a reader.
 *
 * May call: io journal maps members platform format
 */
#ifndef XS_CHECK_DISKS_H
#define XS_CHECK_DISKS_H

#include "../../codes/check-ring.h"
#include "../io/io.h"

#define XS_DIVERTERS		16
#define XS_DIVERTER_BLOCKS	32
#define XS_MAX_HOPS		3
#define XS_ROW_BUFFERS		4
#define XS_STREAMS		20
#define XS_ZONE_LOCKS		64
#define XS_CHECK_INTERVAL_MS	5000

/* One member's part of a zone, and the segment between it and the next. */
struct xs_segment {
	u32 response;		/* microseconds that its reads took, aged */
	u32 included;		/* rows in which its cell is in the XOR */
	u32 slot;		/* on the check disk */
	u8 disk;
};

struct xs_zone {
	u64 number;		/* plus one; 0 if the entry is free */
	u32 reads;		/* aged */
	u32 writes;		/* likewise */
	bool placed;		/* it has a group */
	u32 valid;		/* rows */
	u32 building;		/* rows */
	u32 build;		/* tells this content from any earlier */
	struct xs_segment segments[];
};

struct xs_check_store {
	struct xs_device *dev;
	unsigned long *used;
	u32 slots;
};

/* A whole row of a group, read ahead. */
struct xs_row_buffer {
	struct mutex lock;	/* the next three */
	void *cells;
	u32 build;		/* of the zone, when it was read; 0 if empty */
	u64 row;
	atomic64_t wanted;	/* 1 + the row last sent here; a hint */
};

/* Serves one read at a time, apart from the workers, which may all be waiting for writes. */
struct xs_diverter {
	struct xs_checks *checks;
	unsigned int index;
	struct xs_request *req;
	struct xs_zone *zone;
	struct xs_cell cell;
	unsigned int phase;
	u32 build;
	u64 start;		/* microseconds */
	bool ahead;
	struct xs_segment segments[XS_MAX_DISKS];	/* a copy: the zone may lose its entry */
	struct xs_ways ways;
	void *buf;
	struct xs_transfer xfers[XS_MAX_DISKS];
};

struct xs_stream {
	u64 next;		/* sector */
	u64 sectors;
};

struct xs_streams {
	struct xs_stream entries[XS_STREAMS];
	unsigned int oldest;
};

/* The reads that one lane has seen lately. */
struct xs_lane_reads {
	spinlock_t lock;	/* the two tables */
	struct xs_streams random;
	struct xs_streams sequential;
};

enum xs_check_route {
	XS_BY_MEMBER,
	XS_BY_CHECK,
	XS_BY_READ_AHEAD,
	XS_NR_ROUTES,
};

struct xs_tally {
	atomic64_t reads;
	atomic64_t us;
};

struct xs_checks {
	struct xs_side side;	/* what the rest of the engine knows of this */
	struct xs_io *io;
	struct xs_members *members;
	const struct xs_super *sb;

	/* These change only while the gate holds off all I/O: */
	unsigned int nr_members;
	unsigned int nr_stores;
	struct xs_check_store stores[XS_MAX_CHECK_DISKS];
	unsigned int row_shift;	/* log2 of the rows in a zone */
	unsigned int nr_buffers;

	spinlock_t locks[XS_ZONE_LOCKS];	/* each for some zones; taken in interrupts */
	void *zones;
	size_t zone_size;
	u32 nr_zones;
	struct xs_lane_reads lanes[XS_LANES];
	struct xs_tally by_route[XS_NR_ROUTES];
	struct xs_tally by_member[XS_MAX_DISKS];	/* aged */
	unsigned long busy;	/* diverters; each bit is a lock */

	struct xs_diverter *diverters;
	struct xs_row_buffer buffers[XS_ROW_BUFFERS];
	void *memory;

	/* Under the control lock: */
	struct xs_check_disk disks[XS_MAX_CHECK_DISKS];
	u32 placed;		/* zones */
	u32 builds;
	bool uneven;		/* some member is much slower than most */
	u64 next_review;	/* ms */
};

static inline struct xs_checks *xs_checks_of(const struct xs_side *side)
{
	return container_of(side, struct xs_checks, side);
}

void xs_checks_init(struct xs_checks *checks, struct xs_io *io);

/* Sets memory aside, once.  May allocate, so it comes before the gate is shut. */
int xs_checks_reserve(struct xs_checks *checks);
void xs_checks_destroy(struct xs_checks *checks);

/* Forgets all groups, and starts again with the present devices.  Needs all I/O held off. */
void xs_checks_restart(struct xs_checks *checks);

/* The lock for the other two.  The last makes an entry if it can. */
spinlock_t *xs_row_lock(struct xs_checks *checks, u64 row);
struct xs_zone *xs_zone_find(struct xs_checks *checks, u64 row);
struct xs_zone *xs_zone_note_read(struct xs_checks *checks, u64 row);

static inline u32 xs_zone_bit(const struct xs_checks *checks, u64 row)
{
	return BIT(row & (BIT(checks->row_shift) - 1));
}

/* The block of its check disk at which a segment has @row. */
u64 xs_segment_block(const struct xs_checks *checks, const struct xs_segment *segment, u64 row);

/* Learns from a read that took @us behind @load, its own weight included. */
void xs_note_service(struct xs_device *dev, u64 us, u32 load);

/* For struct xs_side.  The first either sets @target->diverter, or starts timing the read. */
void xs_divert_route(const struct xs_side *side, const struct xs_cell *cell, u64 sector,
		     u32 sectors, struct xs_target *target);
void xs_divert_note_done(const struct xs_side *side, const struct xs_target *target);

/* Hands a diverter its request, which it will end or submit. */
void xs_divert(struct xs_diverter *diverter, struct xs_request *req);
void xs_diverter_run(struct xs_diverter *diverter);

/* Upwards: has xs_diverter_run() called soon.  Never blocks. */
void xs_wake_diverter(struct xs_diverter *diverter);

#endif
