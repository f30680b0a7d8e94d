// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <spawn.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mapper.h"
#include "module.h"

#define MODULE		"dm-xscale"
#define TARGET_MAJOR	1
#define SECURE_BOOT_VAR	"/sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c"

static bool secure_boot_on(void)
{
	int fd = open(SECURE_BOOT_VAR, O_RDONLY | O_CLOEXEC);
	u8 variable[5];		/* attributes, then the value */
	bool on;

	if (fd < 0)
		return false;
	on = read(fd, variable, sizeof(variable)) == sizeof(variable) && variable[4];
	close(fd);
	return on;
}

/* Returns the first line of modprobe's errors. */
static struct text run_modprobe(void)
{
	char *const argv[] = { "modprobe", MODULE, NULL }, *const envp[] = { "LC_ALL=C", NULL };
	posix_spawn_file_actions_t actions;
	struct text complaint = {};
	FILE *errors;
	int fds[2], r;
	pid_t pid;

	if (pipe2(fds, O_CLOEXEC))
		return text("%s", strerror(errno));
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fds[1], STDERR_FILENO);
	r = posix_spawn(&pid, "/sbin/modprobe", &actions, NULL, argv, envp);
	if (r)
		r = posix_spawnp(&pid, argv[0], &actions, NULL, argv, envp);
	posix_spawn_file_actions_destroy(&actions);
	close(fds[1]);

	errors = must(fdopen(fds[0], "r"));
	if (fgets(complaint.s, sizeof(complaint.s), errors))
		complaint.s[strcspn(complaint.s, "\n")] = '\0';
	while (fgetc(errors) != EOF)
		;
	fclose(errors);
	if (r)
		return text("cannot run modprobe: %s", strerror(r));
	waitpid(pid, NULL, 0);
	return complaint;
}

void module_explain(const char *complaint, const char *release, bool secure_boot)
{
	if (strstr(complaint, "Key was rejected") || strstr(complaint, "Required key") ||
	    (secure_boot && strstr(complaint, "not permitted"))) {
		note("%s refuses the module " MODULE ", whose signature it does not trust",
		     secure_boot ? "Secure Boot" : "the kernel");
		note("enrol the key with 'mokutil --import /var/lib/dkms/mok.pub', and reboot");
	} else if (strstr(complaint, "not found")) {
		note("the module " MODULE " is not installed for Linux %s", release);
		note("install dm-xscale-dkms and linux-headers-%s, or run 'make install'", release);
	} else if (strstr(complaint, "Exec format") || strstr(complaint, "Invalid") ||
		   strstr(complaint, "Unknown symbol")) {
		note("the module " MODULE " was built for another kernel than Linux %s", release);
		note("install linux-headers-%s, then run 'dkms autoinstall' or 'make install'",
		     release);
	} else {
		note("cannot load the module " MODULE ": %s",
		     complaint[0] ? complaint : "see 'dmesg'");
		note("check that dm-xscale-dkms and linux-headers-%s are installed", release);
	}
}

int module_require(void)
{
	struct text complaint;
	struct utsname system;
	u32 version[3];

	if (mapper_check_access())
		return EXIT_FAILURE;
	if (!mapper_target_version(version)) {
		complaint = run_modprobe();
		if (!mapper_target_version(version)) {
			uname(&system);
			module_explain(complaint.s, system.release, secure_boot_on());
			return EXIT_FAILURE;
		}
	}
	if (version[0] != TARGET_MAJOR)
		return fail("the loaded target is version %u.%u.%u, and this tool drives %d.x: %s",
			    version[0], version[1], version[2], TARGET_MAJOR,
			    "install dm-xscale-dkms and xscalectl of one release, and reboot");
	return 0;
}

bool module_knows_hosts_and_holes(void)
{
	u32 version[3];

	return mapper_target_version(version) && version[1] >= 1;
}
