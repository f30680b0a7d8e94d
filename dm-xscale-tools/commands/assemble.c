// SPDX-License-Identifier: GPL-2.0
/* assemble: finds arrays, and starts them as assembly.c decides. */
#include <fcntl.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "commands.h"

struct request {
	struct assembly_rules rules;
	char **names;		/* the disks to choose from; NULL for all */
	const char *name;	/* to use instead of the array's own */
	dev_t arrival;		/* the disk whose appearance is the occasion, or 0 */
	struct rescue *copies;
	unsigned int nr_copies;
	bool one;		/* array is meant, and not all that there are */
	bool copy;		/* of an array that is running */
	bool dry_run;
};

/* The timer that starts an array degraded does so only while this file exists. */
static void mark_waiting(const u8 *uuid, bool waiting)
{
	struct text path = text(RUN_DIR "/waiting.%s", uuid_text(uuid).s);
	int fd;

	if (!waiting) {
		unlink(path.s);
		return;
	}
	fd = open(path.s, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	if (fd >= 0)
		close(fd);
}

static int fill_pool(struct pool *pool, const struct request *req)
{
	if (pool_add_copies(pool, req->copies, req->nr_copies))
		return EXIT_FAILURE;
	if (req->names)
		pool_add_named(pool, req->names);
	else
		pool_scan(pool);
	return 0;
}

/* Reads the labels again: they may have changed before this process had the lock. */
static int refresh_pool(struct pool *pool, const struct request *req)
{
	if (req->names)
		return pool_probe_again(pool);
	pool_free(pool);
	pool_scan(pool);
	return 0;
}

static void report_start(const struct array *array, bool forced)
{
	say("%s: started /dev/mapper/%s%s, %s, with %u of %u members in sync", array->name,
	    array->name, array->readonly ? " read-only" : "",
	    size_text(array->table.sectors << XS_SECTOR_SHIFT).s,
	    array_count(array, 'A') + array_count(array, 'R'), array->members);
	if (array_busy(array) && !array->readonly)
		say("%s: the %s goes on in the background", array->name, array_work(array));
	if (forced && !live_tell_doubts(array) && !array->bad_sectors)
		say("%s: no data is known to be lost", array->name);
	report_troubles(array);
}

static void take_back_failed(struct array *array)
{
	dev_t failed[XS_MAX_DEVICES];
	unsigned int i, nr = 0;

	for (i = 0; i < array->nr_devices; i++)
		if (has_role(&array->devices[i], ROLE_FAILED))
			failed[nr++] = array->devices[i].dev;
	for (i = 0; i < nr; i++)
		member_arrived(array, failed[i]);
}

static int start_array(const struct pool *pool, const u8 *uuid, const char *name,
		       const struct request *req)
{
	struct launch launch = { pool, uuid, &req->rules, name, req->copy };
	enum decision decision = assembly_decide(pool, uuid, &req->rules, &launch.table);
	struct array array;

	if (decision == DECISION_REFUSE)
		return EXIT_FAILURE;
	if (!req->dry_run && req->rules.automatic)
		mark_waiting(uuid, true);
	if (decision == DECISION_WAIT) {
		say("%s: waiting for more disks", name);
		return 0;
	}
	if (launch_check(&launch))
		return EXIT_FAILURE;
	if (req->dry_run) {
		say("%s: would start%s, with %s", name, launch.table.readonly ? " read-only" : "",
		    size_text(launch.table.sectors << XS_SECTOR_SHIFT).s);
		return 0;
	}

	if (launch_array(&launch))
		return EXIT_FAILURE;
	mark_waiting(uuid, false);
	if (live_read(name, &array) || check_running(&array) || live_settle(&array))
		return EXIT_FAILURE;
	if (req->rules.automatic)
		take_back_failed(&array);
	report_start(&array, req->rules.force);
	return 0;
}

static int tend_running(struct array *array, const struct request *req)
{
	const char *mode = array->readonly ? "read-only" : "writable";

	if (array_failed(array))
		return fail("%s has failed%s: %s", array->name,
			    array->open_count ? ", and is still in use" : "",
			    array_next_step(array).s);
	if (req->arrival)
		return member_arrived(array, req->arrival);
	if (check_running(array))
		return EXIT_FAILURE;
	mapper_make_node(array->name);
	if (req->one && !req->rules.automatic && req->rules.readonly != !!array->readonly)
		return fail("%s is running already, and %s: run 'xscalectl stop %s' first",
			    array->name, mode, array->name);
	say("%s: is running already, and %s", array->name, mode);
	report_troubles(array);
	return array->managed && !req->rules.readonly ? live_settle(array) : 0;
}

static int runs_as(const char *name)
{
	return fail("that array is running already, as %s: run 'xscalectl stop %s' first", name,
		    name);
}

static bool names_a_disk_of(const struct pool *pool, const struct array *array)
{
	unsigned int i;

	for (i = 0; i < pool->nr; i++)
		if (array_find(array, pool->disks[i].dev))
			return true;
	return false;
}

/* A scan passes over the running array's disks under other names, but to name one is an error. */
static int keep_true_copies(struct pool *pool, const u8 *uuid, const struct request *req)
{
	unsigned int i = pool->nr;
	struct array array;
	dev_t holder;

	while (i--) {
		struct disk *disk = &pool->disks[i];

		if (uuid_compare(disk->sb->array_uuid, uuid))
			continue;
		if (stack_find_member(disk->dev, &holder)) {
			if (req->names)
				return check_no_overlap(disk);
			pool_drop(pool, i);
		} else if (disk_likeness(disk, &array) == LIKENESS_SAME) {
			if (req->names)
				return refuse_likeness(disk, &array, LIKENESS_SAME);
			pool_drop(pool, i);
		} else if (!disk->sb) {
			pool_drop(pool, i);
		}
	}
	return 0;
}

/*
 * A copy has the UUIDs of its original.  If both were written, a later scan could
 * take the wrong one, or mix their disks.  So the copy starts read-only.
 */
static int start_copy(struct pool *pool, const u8 *uuid, const char *original,
		      const struct request *req)
{
	struct request as_copy = *req;

	if (keep_true_copies(pool, uuid, req))
		return EXIT_FAILURE;
	if (!req->name || streq(req->name, original))
		return fail("%s is running already, on other disks: %s, or see 'xscalectl re-add'",
			    original, "add --name to start these as a copy");
	if (!pool_newest(pool, uuid))
		return runs_as(original);
	if (live_reserve(req->name))
		return EXIT_FAILURE;
	if (!req->rules.readonly)
		note("%s: is a copy of %s, which is running, so it can only be read-only",
		     req->name, original);
	as_copy.copy = true;
	as_copy.rules.readonly = true;
	return start_array(pool, uuid, req->name, &as_copy);
}

/* Serves a request for an array that is running, and is not to be started afresh. */
static int meet_running(struct pool *pool, const u8 *uuid, struct array *array,
			const struct request *req)
{
	bool renamed = req->name && !streq(req->name, array->name);

	if (array_failed(array) && !renamed)
		return tend_running(array, req);
	if (req->nr_copies)
		return runs_as(array->name);
	if (!renamed && !req->arrival && !req->rules.readonly && spares_arrived(array, pool))
		return EXIT_FAILURE;
	if (req->names ? !names_a_disk_of(pool, array) : renamed)
		return start_copy(pool, uuid, array->name, req);
	if (renamed)
		return runs_as(array->name);
	return tend_running(array, req);
}

static int assemble(struct pool *pool, const u8 *uuid, const char *name, const struct request *req)
{
	struct array array;

	if (req->dry_run)
		return start_array(pool, uuid, name, req);

	if (lock_take(name))
		return EXIT_FAILURE;
	if (live_find(uuid, &array)) {
		if (live_lock(array.name, &array))
			return EXIT_FAILURE;
		if (!array_failed(&array) || array.open_count || req->rules.automatic)
			return meet_running(pool, uuid, &array, req);
		if (check_not_hung(&array, true))
			return EXIT_FAILURE;
		say("%s: stopping the failed array, to start it afresh", array.name);
		if (mapper_remove(array.name))
			return EXIT_FAILURE;
	}
	if (check_name(name) || live_reserve(name))
		return fail("to start the array %s under another name, add --uuid and --name",
			    uuid_text(uuid).s);
	return refresh_pool(pool, req) ?: start_array(pool, uuid, name, req);
}

/* Of two arrays with one name that could both start, neither has the better right to it. */
static int assemble_by_own_name(struct pool *pool, const struct candidates *all,
				const struct candidate *one, const struct request *req)
{
	bool degraded = req->rules.degraded || req->rules.force;

	if (one->running ||
	    !candidate_has_rival(all, one, degraded ? FITNESS_DEGRADED : FITNESS_MEMBERS))
		return assemble(pool, one->uuid, one->name.s, req);
	if (one->fitness != FITNESS_TOO_FEW)
		return fail("more than one array is named %s: start this one with --uuid %s",
			    one->name.s, uuid_text(one->uuid).s);
	note("skipping the leftovers of another array named %s (%s): too few to start it",
	     one->name.s, uuid_text(one->uuid).s);
	return 0;
}

static int assemble_pool(struct pool *pool, const u8 *wanted, const struct request *req)
{
	bool scan = !req->names && !req->dry_run;
	struct candidates all = {};
	struct candidate *one;
	unsigned int tried = 0;
	int r = 0;

	/* Trouble with another array is no failure of the one that is wanted. */
	if (scan && candidates_add_running(&all) && !wanted)
		r = EXIT_FAILURE;
	candidates_add_pool(&all, pool);
	while ((one = candidates_next(&all))) {
		if (wanted && uuid_compare(wanted, one->uuid))
			continue;
		tried++;
		if (wanted)
			r = assemble(pool, one->uuid, req->name ?: one->name.s, req);
		else
			r |= assemble_by_own_name(pool, &all, one, req);
		lock_drop();

		/* What has just started may be a member of another array. */
		if (scan && !wanted) {
			refresh_pool(pool, req);
			candidates_add_pool(&all, pool);
		}
	}
	free(all.list);
	if (!tried && !req->rules.automatic)
		return fail("found no member of %s array: check the disks with '%s'",
			    wanted ? "that" : "any", "xscalectl examine");
	return r;
}

/* A disk that has just appeared only says which array to look for. */
static int take_arrival(const char *path, struct request *req, u8 *uuid)
{
	struct disk disk;
	int r = disk_probe(&disk, path);

	if (r)
		r = disk_probe_failed(&disk, r);
	else if (!disk_is_labelled(&disk))
		r = fail("%s is no member of an array", path);
	else
		uuid_copy(uuid, disk.sb->array_uuid);
	req->arrival = disk.dev;
	disk_put(&disk);
	return r;
}

static int check_block_devices(const struct pool *pool)
{
	unsigned int i;
	dev_t dev;

	for (i = 0; i < pool->nr; i++)
		if (disk_number(pool->disks[i].path.s, &dev))
			return EXIT_FAILURE;
	return 0;
}

static int prepare_kernel(const struct request *req)
{
	if (req->dry_run)
		return 0;
	if (req->arrival)
		mapper_no_udev_wait();
	if (module_require())
		return EXIT_FAILURE;
	live_sweep();
	return 0;
}

static int serve(const struct request *req, const u8 *wanted)
{
	const struct xs_super *commonest;
	struct pool pool = {};
	uuid_t uuid;
	int r;

	/* A device that a killed command left would hide its disks from the scan. */
	if (!req->names && prepare_kernel(req))
		return EXIT_FAILURE;
	if (fill_pool(&pool, req)) {
		pool_free(&pool);
		return EXIT_FAILURE;
	}

	commonest = req->names && !wanted ? pool_newest(&pool, NULL) : NULL;
	if (commonest) {
		uuid_copy(uuid, commonest->array_uuid);
		wanted = uuid;
	}
	if (req->names && pool.nr && !req->dry_run &&
	    (check_block_devices(&pool) || prepare_kernel(req)))
		r = EXIT_FAILURE;
	else
		r = assemble_pool(&pool, wanted, req);
	pool_free(&pool);
	return r;
}

/* A link's name may have '=' in it too, so the device is the first part that exists. */
static size_t device_length(const char *arg)
{
	const char *equals;

	for (equals = strchr(arg, '='); equals; equals = strchr(equals + 1, '='))
		if (!access(text("%.*s", (int)(equals - arg), arg).s, F_OK))
			return equals - arg;
	return strcspn(arg, "=");
}

static void check_maps(const struct command *cmd, const struct cli_values *maps,
		       const struct request *req)
{
	unsigned int i;

	if (maps->nr && (!req->names || req->rules.automatic))
		cli_misuse(cmd, "--rescue-map needs the array's disks by name, and no --auto");
	if (!maps->nr && req->rules.fresh_copies)
		cli_misuse(cmd, "--fresh-copy goes with --rescue-map");
	for (i = 0; i < maps->nr; i++) {
		size_t length = device_length(maps->list[i]);

		if (!length || length + 1 >= strlen(maps->list[i]))
			cli_misuse(cmd, "--rescue-map cannot be '%s': write COPY=MAP, as in %s",
				   maps->list[i], "/dev/sdg=sdc.map");
	}
}

static int serve_with_maps(struct request *req, const u8 *wanted, const struct cli_values *maps)
{
	int r = 0;

	req->copies = zalloc(maps->nr * sizeof(*req->copies));
	for (; !r && req->nr_copies < maps->nr; req->nr_copies++) {
		const char *arg = maps->list[req->nr_copies];
		int length = device_length(arg);

		r = rescue_open(&req->copies[req->nr_copies], text("%.*s", length, arg).s,
				arg + length + 1);
	}
	r = r ?: serve(req, wanted);
	while (req->nr_copies)
		rescue_close(&req->copies[--req->nr_copies]);
	free(req->copies);
	return r;
}

static int run_assemble(const struct command *cmd, char **args)
{
	const char *uuid_arg = NULL, *arrival = NULL;
	struct cli_values maps = {};
	struct request req = {};
	bool scan = false;
	const struct cli_option options[] = {
		{ "scan", .flag = &scan },
		{ "degraded", .flag = &req.rules.degraded },
		{ "readonly", .flag = &req.rules.readonly },
		{ "force", .flag = &req.rules.force },
		{ "yes", .flag = &req.rules.yes },
		{ "rescue-map", .values = &maps },
		{ "fresh-copy", .flag = &req.rules.fresh_copies },
		{ "auto", .flag = &req.rules.automatic },
		{ "dry-run", .flag = &req.dry_run },
		{ "incremental", .value = &arrival },
		{ "uuid", .value = &uuid_arg },
		{ "name", .value = &req.name },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 0, CLI_ANY);
	uuid_t uuid;

	if (scan + !!nr + !!arrival != 1)
		cli_misuse(cmd, "assemble needs either --scan or the array's disks");
	if (uuid_arg && uuid_parse(uuid_arg, uuid))
		cli_misuse(cmd, "'%s' is not a UUID: 'xscalectl examine DEV' shows one", uuid_arg);
	if (req.name && scan && !uuid_arg)
		cli_misuse(cmd, "--name with --scan needs --uuid, to say which array");
	if (req.name && check_name(req.name))
		return EXIT_USAGE;
	req.rules.automatic |= !!arrival;
	if (req.rules.automatic && req.rules.force)
		cli_misuse(cmd, "--force is for a person to decide: leave out --auto");

	req.names = nr ? args : NULL;
	req.one = nr || uuid_arg;
	req.rules.many = !nr;
	check_maps(cmd, &maps, &req);
	if (arrival && take_arrival(arrival, &req, uuid))
		return EXIT_FAILURE;
	return serve_with_maps(&req, uuid_arg || arrival ? uuid : NULL, &maps);
}

const struct command assemble_command = {
	.name = "assemble",
	.usage = "[OPTION...] (--scan | DEV...)",
	.summary = "Start existing arrays",
	.help = "Disks may come in any order. One that is no member, or is out of date, is\n"
		"left out with a note. Interrupted background work goes on by itself.\n\n"
		"  --scan             look at every disk, and start every array\n"
		"  --degraded         do not wait for missing disks\n"
		"  --readonly         write nothing to the disks\n"
		"  --force            start although some data may be damaged, or another\n"
		"                     host has not stopped it; take back members that\n"
		"                     dropped out. Try it with --readonly first.\n"
		"  -y, --yes          do not ask before a writable --force\n"
		"  --rescue-map COPY=MAP\n"
		"                     COPY is ddrescue's copy of a member: what MAP does not\n"
		"                     mark finished is unreadable. May be repeated.\n"
		"  --fresh-copy       the array has never run on those copies, so whatever\n"
		"                     their unread sectors hold may be overwritten\n"
		"  --dry-run          only say what would happen\n"
		"  --uuid UUID        start only that array\n"
		"  --name NAME        start it as /dev/mapper/NAME, whatever its own name;\n"
		"                     a copy of a running array starts read-only\n"
		"  --auto             for boot scripts: missing disks are no error, and an\n"
		"                     array without a majority starts read-only\n"
		"  --incremental DEV  for udev: as --auto, for the array that DEV belongs to\n\n"
		"Examples:\n"
		"  xscalectl assemble --scan\n"
		"  xscalectl assemble --degraded /dev/sd[b-e]\n"
		"  xscalectl assemble --readonly --force /dev/sd[b-e]\n",
	.run = run_assemble,
};
