// SPDX-License-Identifier: GPL-2.0
/*
 * Prints the layout table for tests to go through.  Each line has a layout, one
 * of its schemes, its redundancy, and every number of disks that it takes.
 */
#include <stdio.h>

#include "../../codes/layout.h"

int main(void)
{
	for (const struct xs_layout *layout = xs_layouts; layout->name; layout++) {
		for (const struct xs_scheme *const *scheme = layout->schemes; *scheme; scheme++) {
			printf("%s %s %u", layout->name, (*scheme)->name, layout->redundancy);
			for (unsigned int disks = 1; disks <= XS_MAX_DISKS; disks++)
				if (xs_layout_fits(layout, disks))
					printf(" %u", disks);
			printf("\n");
		}
	}
	return 0;
}
