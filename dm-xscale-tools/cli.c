// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "cli.h"
#include "parse.h"

void cli_help(const struct command *cmd)
{
	printf("Usage: xscalectl %s %s\n\n%s.\n\n%s", cmd->name, cmd->usage, cmd->summary,
	       cmd->help);
}

void cli_misuse(const struct command *cmd, const char *fmt, ...)
{
	struct text problem;
	va_list args;

	va_start(args, fmt);
	vsnprintf(problem.s, sizeof(problem.s), fmt, args);
	va_end(args);
	note("%s", problem.s);
	fprintf(stderr, "Usage: xscalectl %s %s\nSee 'xscalectl %s --help' for examples.\n",
		cmd->name, cmd->usage, cmd->name);
	exit(EXIT_USAGE);
}

static const struct cli_option *find_option(const struct command *cmd,
					    const struct cli_option *options, const char *word)
{
	struct text name = text("%.*s", (int)strcspn(word, "="), word);
	struct guess guess = { .typed = name.s + strspn(name.s, "-") };

	for (; options && options->name; options++) {
		if (starts_with(name.s, "--") && streq(name.s + 2, options->name))
			return options;
		guess_consider(&guess, options->name);
	}
	if (guess.best)
		cli_misuse(cmd, "%s has no option %s: did you mean --%s?", cmd->name, name.s,
			   guess.best);
	cli_misuse(cmd, "%s has no option %s", cmd->name, name.s);
}

/* Returns how many words the option takes up. */
static unsigned int take_option(const struct command *cmd, const struct cli_option *options,
				char **args)
{
	const char *word = streq(args[0], "-y") ? "--yes" : args[0];
	const char *equals = strchr(word, '=');
	const struct cli_option *option;

	if (streq(word, "--help") || streq(word, "-h")) {
		cli_help(cmd);
		exit(EXIT_SUCCESS);
	}

	option = find_option(cmd, options, word);
	if (option->flag) {
		if (equals)
			cli_misuse(cmd, "--%s takes no value", option->name);
		*option->flag = true;
		return 1;
	}
	if (!equals && (!args[1] || starts_with(args[1], "--")))
		cli_misuse(cmd, "--%s needs a value", option->name);
	*option->value = equals ? equals + 1 : args[1];
	return equals ? 1 : 2;
}

unsigned int cli_parse(const struct command *cmd, char **args, const struct cli_option *options,
		       unsigned int least, unsigned int most)
{
	unsigned int i = 0, nr = 0;

	while (args[i] && !streq(args[i], "--")) {
		if (args[i][0] == '-' && args[i][1])
			i += take_option(cmd, options, args + i);
		else
			args[nr++] = args[i++];
	}
	if (args[i])
		while (args[++i])
			args[nr++] = args[i];
	args[nr] = NULL;

	if (nr < least)
		cli_misuse(cmd, "%s needs more arguments", cmd->name);
	if (nr > most)
		cli_misuse(cmd, "%s does not expect '%s'", cmd->name, args[most]);
	return nr;
}
