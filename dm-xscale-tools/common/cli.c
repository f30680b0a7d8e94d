// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <stdarg.h>

#include "cli.h"
#include "parse.h"

/* What getopt_long() returns, other than for a mistake. */
enum {
	GOT_END = -1,
	GOT_OPERAND = 1,
	GOT_OPTION = 256,	/* plus its index */
};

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

static __noreturn void refuse_option(const struct command *cmd, const struct cli_option *options,
				     const char *word)
{
	struct text name = text("%.*s", (int)strcspn(word, "="), word);
	struct guess guess = { .typed = name.s + strspn(name.s, "-") };

	for (; options->name; options++) {
		if (starts_with(name.s, "--") && streq(name.s + 2, options->name))
			cli_misuse(cmd, "%s %s", name.s,
				   options->flag ? "takes no value" : "needs a value");
		guess_consider(&guess, options->name);
	}
	if (guess.best)
		cli_misuse(cmd, "%s has no option %s: did you mean --%s?", cmd->name, name.s,
			   guess.best);
	cli_misuse(cmd, "%s has no option %s", cmd->name, name.s);
}

/*
 * getopt_long() also takes abbreviations, which a later option could make
 * ambiguous, and takes the next option for a value that was forgotten.
 */
static bool spelled_out(const struct cli_option *option, const char *word)
{
	if (strcspn(word, "=") != strlen("--") + strlen(option->name))
		return false;
	return option->flag || strchr(word, '=') || !starts_with(optarg, "--");
}

/* @got is what getopt_long() made of @word. */
static void take_option(const struct command *cmd, const struct cli_option *options, int got,
			const char *word)
{
	const struct cli_option *option = got >= GOT_OPTION ? &options[got - GOT_OPTION] : NULL;

	if (streq(word, "--help") || streq(word, "-h")) {
		cli_help(cmd);
		exit(EXIT_SUCCESS);
	}
	if (!option || !spelled_out(option, word))
		refuse_option(cmd, options, word);
	if (option->flag)
		*option->flag = true;
	else if (option->value)
		*option->value = optarg;
	else if (option->values->nr < ARRAY_SIZE(option->values->list))
		option->values->list[option->values->nr++] = optarg;
	else
		cli_misuse(cmd, "--%s is given too often", option->name);
}

/* The caller frees the result. */
static struct option *long_options(const struct cli_option *options)
{
	struct option *longs;
	unsigned int nr = 0;

	while (options[nr].name)
		nr++;
	longs = zalloc((nr + 1) * sizeof(*longs));
	while (nr--)
		longs[nr] = (struct option) {
			.name = options[nr].name,
			.has_arg = options[nr].flag ? no_argument : required_argument,
			.val = GOT_OPTION + nr,
		};
	return longs;
}

unsigned int cli_parse(const struct command *cmd, char **args, const struct cli_option *options,
		       unsigned int least, unsigned int most)
{
	static const struct cli_option none[] = { {} };
	char **argv = args - 1;
	struct option *longs;
	unsigned int nr = 0;
	int argc = 1;

	options = options ?: none;
	longs = long_options(options);
	while (argv[argc])
		argc++;

	while (optind < argc) {
		const char *word;
		int got;

		if (streq(argv[optind], "-y"))
			argv[optind] = "--yes";
		word = argv[optind];
		/* Operands come back in their order, and errors are left to us. */
		got = getopt_long(argc, argv, "-:", longs, NULL);
		if (got == GOT_END)
			break;
		if (got == GOT_OPERAND)
			args[nr++] = optarg;
		else
			take_option(cmd, options, got, word);
	}
	free(longs);
	while (optind < argc)
		args[nr++] = argv[optind++];
	args[nr] = NULL;

	if (nr < least)
		cli_misuse(cmd, "%s needs more arguments", cmd->name);
	if (nr > most)
		cli_misuse(cmd, "%s does not expect '%s'", cmd->name, args[most]);
	return nr;
}
