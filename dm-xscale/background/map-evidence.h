/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Decides blocks of the written map that are in doubt.
 *
 * A parity is the sum of the written chunks of its chain and of no others, and blank
 * cells hold whatever the disks did.  So the bits are the unknowns of linear equations,
 * one for each bit of the parity.  If no choice fits in any sector, the parity is not in
 * use, and all are blank.  Parity cannot tell chunks apart that are alike, nor that a whole
 * chain was discarded or vacated: it still fits then.
 * Where it cannot tell, the most of the replicas win, and in a tie "written", which
 * loses nothing.  With no replica, that is for the owner to accept.
 */
#ifndef XS_MAP_EVIDENCE_H
#define XS_MAP_EVIDENCE_H

#include "background.h"

/*
 * Weighs all doubted blocks, and with @accept the undecided ones too.  Lets the requests
 * that wait for that go on.  Returns -EIO if some stays undecided.
 */
int xs_map_weigh(struct xs_background *background, bool accept);

#endif
