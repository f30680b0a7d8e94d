/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A hole is a sector of a member that is stamped to say that its content is not
 * known, as where a rebuild could not decode it.  The array takes it for a sector
 * that cannot be read: it decodes it if it ever can, and then writes it again.
 *
 * Being data, holes need no list, have no limit, and are ordered against crashes by
 * the rules for any write.  A stamp names its array and its place, so an image of a
 * member that is stored on the array is not mistaken for one.  Stamps count only
 * while the superblock says that there may be some.
 */
#ifndef XS_HOLES_H
#define XS_HOLES_H

#include "superblock.h"

/* @buf is @sectors sectors of a member, from @sector on. */
void xs_holes_stamp(const struct xs_super *sb, u64 sector, u32 sectors, void *buf);
bool xs_holes_in(const struct xs_super *sb, u64 sector, u32 sectors, const void *buf);

#endif
