/* SPDX-License-Identifier: GPL-2.0 */
#ifndef XS_CATCH_UP_H
#define XS_CATCH_UP_H

#include "background.h"

/*
 * Lists the sectors that are lost because force has taken back members that are behind,
 * and in a writable array brings those up to date: by decoding, or else with holes.
 */
int xs_catch_up(struct xs_background *background);

#endif
