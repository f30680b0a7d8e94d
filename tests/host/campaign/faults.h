/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Faults that can be lifted.  They harm no content, so whatever is lost after them the
 * array has destroyed.  A world that has had any is sick, and is held to this:
 *
 *  - Once they are lifted, everything acknowledged reads back.
 *  - A block that cannot be read is not changed, but for a user's write or accept_loss.
 *
 * A write that replaces a lost block may cost the rest of that block, and the lost blocks
 * beside it that have no copy of their own.
 */
#ifndef CAMPAIGN_FAULTS_H
#define CAMPAIGN_FAULTS_H

#include "spots.h"

/* The array may fail a disk whose writes or flushes fail, but not one whose reads do. */
void afflict(int disk, struct fault fault);
/* The same for a fault that is so brief that the disk must stay in use. */
void afflict_briefly(int disk, struct fault fault);
void weaken(struct spot spot);
/* Weakens one in @rarity of the blocks that were ever written there.  Returns how many. */
unsigned int weaken_some(int disk, enum area area, u32 rarity);
void hang(int disk);
/* One block of an area, or a run of them, or all. */
struct xs_range part_of(int disk, enum area area);
void lift_faults(void);

/* Fails members other than those in @kept until @left more may be lost.  Returns them. */
u32 degrade(int left, u32 kept);

/* Reads everything, and lets only the sectors fail that were listed before. */
void verify_unlisted(void);
/* The listed sectors may fail from now on, until they are written. */
void doom_losses(void);

/* After a crash: tries to start and use the array as it is, and leaves the power off. */
void start_while_sick(void);
/*
 * After the faults are lifted: starts the array again if need be, reads everything, lets
 * the work end, and has a scrub fill the holes.  Returns false as recover() does.
 */
bool convalesce(void);

/* At each assembly.  In bitmap mode a crash is fatal to a hole, as to a missing member. */
void allow_for_resync(void);
/* At each cut point.  A hole uses up redundancy, so a member lost after it may be too many. */
void allow_for_lost_members(void);
/* The disks' hooks. */
void allow_for_salvage(bool failed);
void check_overwrite(struct disk *disk, u64 block);

#endif
