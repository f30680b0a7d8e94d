// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes the messages, one on each line, and gives those that parse to an array in
 * use.  Whatever they are, its data must be whole afterwards.  The first line
 * seeds the choice of the array.
 */

#include <stdlib.h>

#include "../../../dm-xscale/array/parse.h"
#include "../campaign/scenarios.h"
#include "forge.h"

#define MOST_MESSAGES	12
#define MISSING		MAX_TABLE

static struct message {
	struct xs_command command;
	int disks[XS_MAX_DISKS];
} messages[MOST_MESSAGES];
static unsigned int nr_messages;

static bool parse(char *line, struct message *message)
{
	char *words[128], **argv;
	unsigned int i, argc = split_words(line, words, ARRAY_SIZE(words));
	struct xs_command *command = &message->command;
	bool good;

	argv = memcpy(malloc(argc * sizeof(*argv)), words, argc * sizeof(*argv));
	good = !xs_parse_message(argc, argv, command);
	expect(!good || (command->nr_devs < argc && command->nr_devs <= XS_MAX_DISKS),
	       "%u devices are accepted", command->nr_devs);
	for (i = 0; good && i < command->nr_devs; i++) {
		const char *word = argv[argc - command->nr_devs + i];
		bool removes = command->type == XS_CMD_REMOVE ||
			       command->type == XS_CMD_REMOVE_CHECK;

		message->disks[i] = removes && xs_is_missing(word) ? MISSING :
								     disk_number(word, MAX_TABLE);
		good = message->disks[i] >= 0;
	}
	free(argv);
	return good;
}

static void obey(void)
{
	struct message *message;
	unsigned int i;

	fill(4);
	clients_start(1, 2 * nr_messages);
	for (message = messages; message < messages + nr_messages; message++) {
		for (i = 0; i < message->command.nr_devs; i++)
			message->command.devs[i] = message->disks[i] == MISSING ? NULL :
				machine_device(&world->disks[message->disks[i] % facts->nr_disks]);
		machine_command(&message->command);
		dawdle(20);
	}

	facts->excused = (BIT(redundancy()) - 1) << MAX_TABLE;
	facts->mishaps = nr_messages;
	restart();
	verify();
	stop();
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static const struct scenario scenario = { "messages", obey, .growths = 1, .spares = 2 };
	char *text = strndup((const char *)data, size), *rest = text;
	u8 seed = strtoul(strsep(&rest, "\n"), NULL, 10);

	for (nr_messages = 0; rest && nr_messages < MOST_MESSAGES;)
		nr_messages += parse(strsep(&rest, "\n"), &messages[nr_messages]);
	free(text);
	if (nr_messages)
		scenario_run(&scenario, seed, (struct selection){});
	return 0;
}
