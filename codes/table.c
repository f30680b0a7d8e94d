// SPDX-License-Identifier: GPL-2.0
/* The layouts, and the schemes by which each can grow. */
#include "code-ops.h"
#include "scheme.h"

static const struct xs_scheme xscale = { "xscale", XS_SCHEME_XSCALE, &xs_xscale_ops };
static const struct xs_scheme bdr = { "bdr", XS_SCHEME_BDR, &xs_bdr_ops };
static const struct xs_scheme pbm = { "pbm", XS_SCHEME_PBM, &xs_pbm_ops };
static const struct xs_scheme fastscale = { "fastscale", XS_SCHEME_FASTSCALE, &xs_fastscale_ops };

const struct xs_layout xs_layouts[] = {
	/* name, ID, code, redundancy, least and most disks, prime, schemes */
	{ "xcode", XS_LAYOUT_XCODE, &xs_xcode, 2, 5, 61, true, { &xscale } },
	{ "triplestar", XS_LAYOUT_TRIPLESTAR, &xs_triplestar, 3, 5, 64, false, { &bdr, &pbm } },
	{ "star", XS_LAYOUT_STAR, &xs_star, 3, 5, 64, false, { &bdr, &pbm } },
	{ "raid6", XS_LAYOUT_RAID6, &xs_triplestar, 2, 4, 64, false, { &bdr, &pbm } },
	{ "raid5", XS_LAYOUT_RAID5, &xs_triplestar, 1, 3, 64, false, { &pbm, &bdr, &fastscale } },
	{ "raid0", XS_LAYOUT_RAID0, &xs_triplestar, 0, 2, 64, false, { &fastscale } },
	{}
};

const struct xs_layout *xs_layout_by_name(const char *name)
{
	const struct xs_layout *layout;

	for (layout = xs_layouts; layout->name; layout++)
		if (!strcmp(layout->name, name))
			return layout;
	return NULL;
}

const struct xs_layout *xs_layout_by_id(unsigned int id)
{
	const struct xs_layout *layout;

	for (layout = xs_layouts; layout->name; layout++)
		if (layout->id == id)
			return layout;
	return NULL;
}

const struct xs_scheme *xs_scheme_by_name(const struct xs_layout *layout, const char *name)
{
	const struct xs_scheme *const *scheme = layout->schemes;

	while (*scheme && strcmp((*scheme)->name, name))
		scheme++;
	return *scheme;
}

const struct xs_scheme *xs_scheme_by_id(const struct xs_layout *layout, unsigned int id)
{
	const struct xs_scheme *const *scheme = layout->schemes;

	while (*scheme && (*scheme)->id != id)
		scheme++;
	return *scheme;
}

bool xs_layout_fits(const struct xs_layout *layout, unsigned int disks)
{
	unsigned int factor;

	if (disks < layout->min_disks || disks > layout->max_disks)
		return false;
	for (factor = 2; layout->prime_disks && factor * factor <= disks; factor++)
		if (disks % factor == 0)
			return false;
	return true;
}

unsigned int xs_layout_max_slots(const struct xs_layout *layout, unsigned int disks)
{
	struct xs_shape shape = {
		.disks = clamp_t(unsigned int, disks, layout->min_disks, layout->max_disks),
	};

	while (!xs_layout_fits(layout, shape.disks))
		shape.disks--;
	layout->code->measure(&shape, layout->redundancy);
	return shape.slots;
}
