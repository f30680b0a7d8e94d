// SPDX-License-Identifier: GPL-2.0
/* The guest's only process.  Loading the module runs the suites. */
#include <fcntl.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(void)
{
	/* A failure shows as missing results, which the script outside looks for. */
	if (getpid() != 1)
		return 1;
	syscall(SYS_finit_module, open("/xscale_kunit.ko", O_RDONLY), "", 0);
	return reboot(RB_POWER_OFF);
}
