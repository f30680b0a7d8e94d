/* SPDX-License-Identifier: GPL-2.0 */
/* Commands and their arguments.  main.c has the table of commands. */
#ifndef XSCTL_CLI_H
#define XSCTL_CLI_H

#include "util.h"

struct command {
	const char *name;
	const char *usage;	/* what follows the name */
	const char *summary;
	const char *help;	/* details and examples, in whole lines */
	/* Gets the words after the name, ending with NULL.  Returns the exit status. */
	int (*run)(const struct command *cmd, char **args);
};

struct cli_values {
	unsigned int nr;
	const char *list[XS_MAX_DISKS];
};

/* An option has a flag, a value, or repeated values.  A list ends with an empty entry. */
struct cli_option {
	const char *name;	/* without the dashes */
	bool *flag;
	const char **value;
	struct cli_values *values;
};

#define CLI_ANY		UINT_MAX

/*
 * Takes the options out of @args, wherever they stand, and returns the number
 * of operands left at its start.  Exits after --help and after wrong usage.
 * @args must be as the command got it, since getopt_long() wants the word before.
 */
unsigned int cli_parse(const struct command *cmd, char **args, const struct cli_option *options,
		       unsigned int least, unsigned int most);

/* Prints the problem and the command's usage, and exits with EXIT_USAGE. */
__noreturn __printf(2, 3) void cli_misuse(const struct command *cmd, const char *fmt, ...);

void cli_help(const struct command *cmd);

#endif
