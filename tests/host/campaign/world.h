/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A world is a machine, its disks and a model of what they must hold.  A
 * scenario is the script of one.  At each of its cut points the world may branch:
 * the copy loses power and goes through aftermath(), which makes one case, and
 * the original goes on as if nothing had happened.
 */
#ifndef CAMPAIGN_WORLD_H
#define CAMPAIGN_WORLD_H

#include "../../../dm-xscale/array/roster.h"
#include "model.h"

#define MAX_GROWTHS	3

enum size {
	SMALL,		/* a few stripes, and a ring of a few records */
	LARGE,		/* wider, with chunks that overflow the worksets */
	DEEP,		/* a growth whose windows are several, each of several steps */
	STRADDLING,	/* likewise, of an X-code so wide that they end inside old stripes */
	LONG,		/* requests with more pieces than a batch or a record takes */
	TALL,		/* thousands of rows */
	WIDE,		/* a growth by so many that each cell of 1 MiB takes dozens of bands */
	SPARSE,		/* gigabytes, with several blocks in a group of the written map */
	SCATTERED,	/* likewise, and more of them change than memory holds */
};

struct scenario {
	const char *name;
	void (*script)(void);
	u16 density;		/* one cut point in so many is used; 0 for none */
	u8 least_redundancy;
	u8 growths;		/* for which there are disks */
	u8 spares;
	enum size size;
	enum xs_consistency only;	/* or 0 */
	bool narrow;		/* as few members as the layout takes */
	bool unwatched;		/* it counts on which disks are read, as rot does */
};

/* Each ends with an entry without a name. */
extern const struct scenario io_scenarios[], member_scenarios[], damage_scenarios[],
	assembly_scenarios[], ordering_scenarios[], error_scenarios[],
	loss_scenarios[], map_scenarios[], force_scenarios[], health_scenarios[],
	label_scenarios[], work_scenarios[], mixed_scenarios[];

struct config {
	struct xs_params params;
	u8 members[MAX_GROWTHS + 1];	/* by generation */
	u64 disk_bytes;
	u32 rows;			/* 0 to keep the real geometry */
	u32 zone_rows;
	u32 ring_blocks;
	u32 region_shift;
};

/* Sets of disks are bit masks. */
struct situation {
	struct config config;
	unsigned int nr_disks;
	u32 unplugged;		/* left out of the table */
	u32 excused;		/* it may be without these; higher bits count lost members */
	u32 flawed;		/* have bad sectors, and so stay excused */
	u32 taken;		/* away, since the last assembly */
	u32 mishaps;		/* so many devices may have failed, in all */
	bool unclean;		/* parity may be out of date */
	bool errors_allowed;	/* anywhere; wrong bytes never are */
	bool has_losses;	/* a write beside them may fail, and work waits for accept_loss */
	bool rotten;		/* a block is silently wrong until the next repair */
	bool sick;		/* it has had faults, and has not convalesced */
	u32 ailing;		/* the disks that have had them */
	u32 one_label;		/* of those, the ones that cannot write a superblock */
	u32 lost;		/* members, when last seen */
	bool holes_exposed;	/* one was lost while there were holes */
	bool loss_accepted;	/* by the owner, so unreadable blocks may be overwritten */
	u32 rested;		/* the model's version at the last clean stop */
	u32 dropped_at;		/* that, before the members that force may take back left */
	void (*aftermath)(void);	/* if not the usual one */
	u32 discards;		/* of 16 writes */
	u32 reads_per_write;	/* or 0 for mostly writes */
	u32 hot;		/* a place that clients favour */
};

struct world {
	struct situation known;
	struct disk disks[MAX_TABLE];
	struct model model;
	struct scheduler scheduler;
	struct machine machine;
	bool cutting;		/* this world branches */
	bool clients_stop;
	u32 fuse;		/* the power fails at this many more cut points */
};

extern struct world *world;

#define facts		(&world->known)
#define redundancy()	(facts->config.params.layout->redundancy)
#define running()	(machine->array)

struct tally {
	u64 runs;
	u64 points;
	u64 cases;
	u64 cuts;		/* also those within a case */
	u64 refusals;		/* in bitmap mode, dirty and degraded */
	u64 sectors;		/* checked */
};

extern struct tally *tally;

/* Which cut points branch: number @only, or else one in @thinning times the density. */
struct selection {
	u32 thinning;
	u64 only;
};

/* The seed goes through the layouts, the schemes and the modes first. */
unsigned int nr_kinds(void);
bool scenario_applies(const struct scenario *scenario, u64 seed);
void scenario_run(const struct scenario *scenario, u64 seed, struct selection selection);
void choose_config(const struct scenario *scenario, u64 seed);

/* A cut point at a moment without I/O. */
void cut_point(void);

/* In this world itself. */
void cut_power(void);

/* owner.c.  While the power is off these do nothing, and those with a result return -ECANCELED. */

enum {
	READ_ONLY = 1,
	FORCE = 2,
	PAUSED = 4,
};

void create_array(void);
int try_start(unsigned int flags);
void start(unsigned int flags);
void stop(void);
void restart(void);
void suspend_and_resume(void);
void wait_idle(void);
/* The same, but the work may pause itself, or the array fail.  Returns that error. */
int try_wait_idle(void);

/* -1 stands for no disk.  order() fails the run if the command is refused. */
int try_order(enum xs_command_type type, int disk, int other);
void order(enum xs_command_type type, int disk, int other);
void set_rate(u32 rate);
void set_min_rate(u32 rate);
int try_grow(void);
void grow(void);
void set_heartbeat(u32 seconds);
void scrub(bool repair);

/* How many more disks may be lost. */
int budget(void);

/* Sets of disks: members that are not excused, and those that the array can take in. */
u32 sound_members(void);
u32 free_disks(void);
u32 disks_in(enum xs_state state);

/* A random one of a set that is not empty. */
int any_of(u32 disks);

void kill_disk(int disk);
void wipe_disk(int disk);
void bring_back(u32 disks);
u64 writes_so_far(void);

/* Brings every disk back, and rebuilds until no member is missing. */
void restore_redundancy(void);

/* clients.c */

void clients_start(unsigned int clients, unsigned int requests);
void clients_wait(void);
void clients_stop(void);
void traffic(unsigned int clients, unsigned int requests);

/* Writes about @sixteenths of the array, and flushes. */
void fill(unsigned int sixteenths);

/* For a task of the machine. */
void client_io(enum xs_request_op op, bool fua, u32 place, u32 sectors);

/* For the script.  A write is followed by a flush. */
void do_io(enum xs_request_op op, u32 place, u32 sectors);
/* Starts a client that writes up to 255 sectors, once. */
void write_soon(u32 place, u8 sectors);

static inline u32 chunk_sectors(void)
{
	return facts->config.params.chunk_size / XS_SECTOR;
}

/* checks.c */

/* Reads every sector. */
void verify(void);

/* After force: all but the lost chunks of dirty stripes. */
void verify_outside_dirty(void);

/* Computes each parity from the data on the disks.  Background work must be idle. */
void audit_parity(void);

/* aftermath.c */

/* With the machine off, takes up to @most of the disks that the budget allows. */
void take_away(int most);

/* Starts the array after a crash.  Returns false if it rightly needs force, and is then off. */
bool recover(unsigned int flags);

/* Lets all work end, and checks everything, also without some disks. */
void conclude(void);

void aftermath(void);

#endif
