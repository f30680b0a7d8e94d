/* SPDX-License-Identifier: GPL-2.0 */
#ifndef XS_RESYNC_H
#define XS_RESYNC_H

#include "pipeline.h"

/* Does one window of about @bytes of each member, or ends the resync. */
int xs_resync_window(struct xs_pipeline *pipeline, u32 bytes);

#endif
