// SPDX-License-Identifier: GPL-2.0
/* xscalectl: creates, assembles, grows and watches dm-xscale arrays. */
#include "commands/commands.h"

static const struct command *const commands[] = {
	&create_command,
	&assemble_command,
	&stop_command,
	&plan_command,
	&add_disks_command,
	&wait_command,
	&pause_command,
	&resume_command,
	&set_command,
	&status_command,
	&examine_command,
	&table_command,
	&fail_command,
	&remove_command,
	&re_add_command,
	&add_spare_command,
	&replace_command,
	&add_check_disks_command,
	&remove_check_disks_command,
	&scrub_command,
	&lost_command,
	&accept_loss_command,
	&wipe_command,
	&undo_command,
	&monitor_command,
};

/* What the hands of an mdadm user may type. */
static const struct {
	const char *theirs;
	const char *ours;
} habits[] = {
	{ "add", "add-spare" },
	{ "check", "scrub" },
	{ "detail", "status" },
	{ "grow", "add-disks" },
	{ "list", "status" },
	{ "start", "assemble" },
	{ "zero-superblock", "wipe" },
};

static void overview(FILE *out)
{
	unsigned int i;

	fputs("Usage: xscalectl COMMAND [ARGUMENT...]\n\n"
	      "Manages dm-xscale arrays: RAID that takes more disks while it is in use.\n\n", out);
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-18s %s\n", commands[i]->name, commands[i]->summary);
	fputs("\n'xscalectl COMMAND --help' has examples, and 'man xscalectl' the rest.\n", out);
}

static const struct command *find_command(const char *name)
{
	struct guess guess = { .typed = name + strspn(name, "-") };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(commands); i++) {
		if (streq(name, commands[i]->name))
			return commands[i];
		guess_consider(&guess, commands[i]->name);
	}
	for (i = 0; i < ARRAY_SIZE(habits); i++)
		if (streq(guess.typed, habits[i].theirs))
			guess.best = habits[i].ours;

	if (guess.best)
		note("there is no command '%s': did you mean '%s'?", name, guess.best);
	else
		note("there is no command '%s': 'xscalectl help' lists them", name);
	exit(EXIT_USAGE);
}

static int dispatch(char **args)
{
	const struct command *cmd;

	if (streq(args[0], "--version") || streq(args[0], "version")) {
		say("xscalectl %s (on-disk format %d)", XSCALE_VERSION, XS_FORMAT_VERSION);
		return EXIT_SUCCESS;
	}
	if (streq(args[0], "--help") || streq(args[0], "-h") || streq(args[0], "help")) {
		if (args[1])
			cli_help(find_command(args[1]));
		else
			overview(stdout);
		return EXIT_SUCCESS;
	}
	cmd = find_command(args[0]);
	return cmd->run(cmd, args + 1);
}

int main(int argc, char **argv)
{
	int status;

	if (argc < 2) {
		overview(stderr);
		return EXIT_USAGE;
	}

	/* Lines reach a log as they happen, and in order with those on stderr. */
	setvbuf(stdout, NULL, _IOLBF, 0);
	status = dispatch(argv + 1);
	if (fflush(stdout) || ferror(stdout))
		return fail("cannot write the output");
	return status;
}
