// SPDX-License-Identifier: GPL-2.0
#include "assembly.h"

struct tally {
	const struct pool *pool;
	struct xs_offer *offers;
	struct xs_census census;
	const struct xs_super *sb;
};

static void pool_push(struct pool *pool, const struct disk *disk)
{
	pool->disks = must(reallocarray(pool->disks, pool->nr + 1, sizeof(*disk)));
	pool->disks[pool->nr++] = *disk;
}

void pool_drop(struct pool *pool, unsigned int i)
{
	disk_put(&pool->disks[i]);
	memmove(&pool->disks[i], &pool->disks[i + 1], (--pool->nr - i) * sizeof(*pool->disks));
}

/* One disk under two names would pass for two copies, of which neither can be trusted. */
static bool same_member(const struct disk *a, const struct disk *b)
{
	return a->sb && b->sb && !memcmp(a->sb->device_uuid, b->sb->device_uuid, XS_UUID_SIZE) &&
	       stack_overlap(a->dev, b->dev);
}

static bool pool_has(const struct pool *pool, const struct disk *disk)
{
	unsigned int i;

	for (i = 0; i < pool->nr; i++)
		if (disk->dev ? same_member(&pool->disks[i], disk) :
				streq(pool->disks[i].path.s, disk->path.s))
			return true;
	return false;
}

int pool_add_copies(struct pool *pool, struct rescue *copies, unsigned int nr)
{
	struct disk disk;

	for (pool->copies = copies; pool->nr_copies < nr; pool->nr_copies++) {
		int r = rescue_probe(&copies[pool->nr_copies], &disk);

		if (!r && pool_has(pool, &disk))
			r = fail("%s has two maps: give only the latest", disk.path.s);
		if (r) {
			disk_put(&disk);
			return r;
		}
		pool_push(pool, &disk);
	}
	return 0;
}

static bool has_map(const struct pool *pool, const struct disk *disk)
{
	const struct disk *copy;

	for (copy = pool->disks; copy < pool->disks + pool->nr_copies; copy++)
		if (disk->dev ? disk->dev == copy->dev : streq(disk->path.s, copy->path.s))
			return true;
	return false;
}

int pool_probe_again(struct pool *pool)
{
	unsigned int i = pool->nr;

	while (i--) {
		struct disk *disk = &pool->disks[i];
		struct text path = disk->path;

		disk_put(disk);
		if (i < pool->nr_copies) {
			if (rescue_probe(&pool->copies[i], disk))
				return EXIT_FAILURE;
		} else if (disk_probe(disk, path.s) || !disk->sb) {
			pool_drop(pool, i);
		}
	}
	return 0;
}

void pool_add_named(struct pool *pool, char **names)
{
	for (; *names; names++) {
		struct disk disk;
		int error = disk_probe(&disk, *names);

		if (error) {
			note("skipping %s: %s", *names,
			     error == -ETIMEDOUT ? "it is hung" : strerror(-error));
		} else if (has_map(pool, &disk)) {
			/* It is there already. */
		} else if (pool_has(pool, &disk)) {
			note("skipping %s: it is named twice", *names);
		} else if (!disk_is_labelled(&disk)) {
			note("skipping %s, which is no member: %s", *names,
			     disk_why_unlabelled(&disk).s);
		} else {
			pool_push(pool, &disk);
			continue;
		}
		disk_put(&disk);
	}
}

/* A read from a suspended device would hang, and a path of a multipath device is held. */
static bool worth_probing(dev_t dev)
{
	return !sysfs_gone(dev) && !sysfs_holder(dev) &&
	       !streq(sysfs_read(dev, "dm/suspended").s, "1") &&
	       !streq(sysfs_read(dev, "hidden").s, "1");
}

/* A label that was written for a device of another size may be a partition's. */
static bool label_of_partition(const struct disk *disk)
{
	dev_t *parts = sysfs_partitions(disk->dev);
	bool partitioned = parts[0];

	free(parts);
	return partitioned && disk->sb->device_blocks != disk->bytes / XS_BLOCK;
}

static void pool_consider(struct pool *pool, dev_t dev)
{
	struct disk disk;

	if (!disk_probe(&disk, devno_text(dev).s) && disk.sb && !label_of_partition(&disk) &&
	    !pool_has(pool, &disk)) {
		if (disk_is_labelled(&disk)) {
			pool_push(pool, &disk);
			return;
		}
		if (disk.good[0] && !pool->scanned)
			note("skipping %s: %s", disk.path.s, disk_why_unlabelled(&disk).s);
	}
	if (disk.error == -EOPNOTSUPP && !pool->scanned)
		note("skipping %s: %s", disk.path.s, disk.why);
	disk_put(&disk);
}

/* Of two equal copies the first is used, and that should not be a snapshot or an image. */
void pool_scan(struct pool *pool)
{
	dev_t *devs = sysfs_all(), *dev;
	int stacked;

	for (stacked = 0; stacked < 2; stacked++)
		for (dev = devs; *dev; dev++)
			if (sysfs_virtual(*dev) == stacked && worth_probing(*dev))
				pool_consider(pool, *dev);
	free(devs);
	pool->scanned = true;
}

void pool_free(struct pool *pool)
{
	while (pool->nr)
		disk_put(&pool->disks[--pool->nr]);
	free(pool->disks);
	pool->disks = NULL;
}

static void tally_take(struct tally *t, const struct pool *pool, const u8 *array_uuid)
{
	unsigned int i;

	t->pool = pool;
	t->offers = zalloc(pool->nr * sizeof(*t->offers));
	for (i = 0; i < pool->nr; i++)
		t->offers[i] = disk_offer(&pool->disks[i]);
	xs_census_take(&t->census, t->offers, pool->nr, array_uuid);
	t->sb = t->census.newest;
}

/* Returns whether there are then enough members. */
static bool tally_force(struct tally *t)
{
	return t->sb && xs_census_force(&t->census, t->offers, t->pool->nr);
}

static bool force_would_do(const struct tally *t)
{
	struct tally forced;
	bool enough;

	tally_take(&forced, t->pool, t->sb->array_uuid);
	enough = tally_force(&forced);
	free(forced.offers);
	return enough;
}

struct xs_offer assembly_offer(const struct pool *pool, const u8 *array_uuid,
			       const struct assembly_rules *rules, unsigned int i)
{
	struct xs_offer offer;
	struct tally t;

	tally_take(&t, pool, array_uuid);
	if (rules->force)
		tally_force(&t);
	offer = t.offers[i];
	free(t.offers);
	return offer;
}

const struct xs_super *pool_newest(const struct pool *pool, const u8 *array_uuid)
{
	struct tally t;

	tally_take(&t, pool, array_uuid);
	free(t.offers);
	return t.sb;
}

/* The disk that fills an entry of the superblock, or NULL. */
static const struct disk *accepted(const struct tally *t, int entry)
{
	unsigned int i;

	for (i = 0; i < t->pool->nr; i++)
		if (t->offers[i].verdict == XS_ACCEPTED && t->offers[i].entry == entry)
			return &t->pool->disks[i];
	return NULL;
}

/* The numbers of the members that were in sync and are not here. */
static struct text absentees(const struct tally *t)
{
	struct text list = {};
	unsigned int i;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (t->sb->entries[i].state == XS_STATE_IN_SYNC && !accepted(t, i))
			list = text("%s%s%u", list.s, list.s[0] ? ", " : "",
				    t->sb->entries[i].member);
	return text("member%s %s %s missing", plural(t->census.absent), list.s,
		    t->census.absent == 1 ? "is" : "are");
}

/* Starting without a rebuild's target would throw it away.  A spare can come later. */
static bool all_here(const struct tally *t)
{
	unsigned int i;

	for (i = 0; i < XS_MAX_DEVICES; i++) {
		u8 state = t->sb->entries[i].state;

		if (state != XS_STATE_EMPTY && state != XS_STATE_FAILED &&
		    state != XS_STATE_CHECK && state != XS_STATE_SPARE && !accepted(t, i))
			return false;
	}
	return true;
}

enum fitness assembly_fitness(const struct pool *pool, const u8 *array_uuid)
{
	enum fitness fitness;
	struct tally t;

	tally_take(&t, pool, array_uuid);
	if (!t.sb || t.census.in_sync + t.sb->layout->redundancy < xs_super_disks(t.sb))
		fitness = FITNESS_TOO_FEW;
	else if (t.census.absent)
		fitness = FITNESS_DEGRADED;
	else
		fitness = all_here(&t) && !t.census.missing_spares ? FITNESS_WHOLE :
								     FITNESS_MEMBERS;
	free(t.offers);
	return fitness;
}

static bool has_majority(const struct tally *t)
{
	return 2 * t->census.in_sync > xs_super_disks(t->sb);
}

/* After a crash, only their journals can tell a member from a copy of the same age. */
static bool undecided_copy(const struct tally *t, unsigned int i)
{
	const struct disk *rival = accepted(t, t->offers[i].entry);

	return t->offers[i].verdict == XS_COPY && !t->sb->clean && rival &&
	       rival->sb->events == t->pool->disks[i].sb->events;
}

static bool too_few(const struct tally *t)
{
	return t->census.in_sync + t->sb->layout->redundancy < xs_super_disks(t->sb);
}

static void explain_left_out(const struct tally *t, bool quiet_foreign)
{
	unsigned int i;

	for (i = 0; i < t->pool->nr; i++) {
		const struct disk *disk = &t->pool->disks[i];
		const struct disk *rival = accepted(t, t->offers[i].entry);
		enum xs_verdict verdict = t->offers[i].verdict;
		struct text detail = {};

		if (t->offers[i].behind)
			note("%s: taking back %s, which dropped out: %s", t->sb->name, disk->path.s,
			     "what was written since then may be lost");
		if (verdict == XS_ACCEPTED || (verdict == XS_FOREIGN && quiet_foreign))
			continue;
		if (undecided_copy(t, i)) {
			note("%s: %s and %s are copies of one member: the later journal decides",
			     t->sb->name, rival->path.s, disk->path.s);
			continue;
		}
		if (verdict == XS_FOREIGN)
			detail = text(", '%s' (%s)", disk->sb->name,
				      uuid_text(disk->sb->array_uuid).s);
		else if (verdict == XS_COPY && rival)
			detail = text(", %s", rival->path.s);
		else if (!too_few(t) && (verdict == XS_FAILED || (verdict == XS_STALE && !rival)))
			detail = text(": 'xscalectl re-add' brings it up to date");
		note("%s: leaving out %s, which %s%s", t->sb->name, disk->path.s,
		     xs_verdict_text(verdict), detail.s);
	}
}

static void explain_force(const char *name)
{
	note("%s: if they are gone, --readonly --force takes back what dropped out earlier, %s",
	     name, "writes nothing, and shows what is lost");
	note("%s: --force alone gives up for good what was written since then, %s", name,
	     "unless the disks that are here can supply it");
}

/* The target decides, and only it can listen for a heartbeat.  This is to refuse early. */
static int check_host(const struct xs_super *sb, const struct table *table)
{
	if (sb->clean || table->readonly || table->force || sb->heartbeat || !sb->host ||
	    !table->host || sb->host == table->host)
		return 0;
	note("%s: another host is running it, or was when that went down: %s", sb->name,
	     "stop it there, or reboot that host and then stop it");
	return fail("%s: if that host is off for certain, add --force; --readonly does no harm",
		    sb->name);
}

/* A copy's own label is the first to say that it has holes. */
static bool news_of_holes(const struct tally *t)
{
	unsigned int i;

	for (i = 0; !t->sb->holes && i < t->pool->nr; i++)
		if (t->offers[i].verdict == XS_ACCEPTED && t->pool->disks[i].sb->holes &&
		    t->sb->entries[t->offers[i].entry].member != XS_NO_MEMBER)
			return true;
	return false;
}

static int check_enough(const struct tally *t, const struct assembly_rules *rules)
{
	unsigned int members = xs_super_disks(t->sb);
	unsigned int need = members - t->sb->layout->redundancy;
	const char *name = t->sb->name;

	if (t->census.diverged)
		return fail("%s: its disks have run as two arrays, which cannot be merged: %s",
			    name, "name only the disks of the half to keep");
	if (too_few(t)) {
		note("%s: only %u of its %u members are here in sync, and it needs %u: %s", name,
		     t->census.in_sync, members, need, "connect the others");
		if (force_would_do(t))
			explain_force(name);
		return EXIT_FAILURE;
	}
	if (t->census.absent && !rules->degraded && !rules->force)
		return fail("%s: %s: connect %s, or add --degraded to start without", name,
			    absentees(t).s, t->census.absent == 1 ? "it" : "them");
	return 0;
}

static bool goes_in_table(const struct tally *t, unsigned int i)
{
	enum xs_verdict verdict = t->offers[i].verdict;

	return verdict == XS_ACCEPTED || verdict == XS_FAILED || undecided_copy(t, i);
}

/* Members go in their own places, and the rest after them. */
static int fill_table(const struct tally *t, struct table *table)
{
	unsigned int i;

	table->nr = xs_super_disks(t->sb);
	for (i = 0; i < t->pool->nr; i++) {
		const struct disk *disk = &t->pool->disks[i];
		const struct xs_entry *entry;

		if (!goes_in_table(t, i))
			continue;
		if (disk->sb == t->sb || !table->sectors)
			table_describe(table, t->sb, disk->sectors);

		entry = &t->sb->entries[t->offers[i].entry];
		if (t->offers[i].behind ||
		    (t->offers[i].verdict == XS_ACCEPTED && entry->state == XS_STATE_IN_SYNC))
			table->devs[entry->member] = disk->dev;
		else if (table->nr < XS_MAX_DEVICES)
			table->devs[table->nr++] = disk->dev;
		else
			return fail("%s: more than %d disks claim a place: name only its members",
				    t->sb->name, XS_MAX_DEVICES);
	}
	return 0;
}

static enum decision decide(const struct tally *t, const struct assembly_rules *rules,
			    struct table *table)
{
	*table = (struct table) {
		.assemble = true,
		.readonly = rules->readonly,
		.force = rules->force,
		.holes = news_of_holes(t),
		.host = host_id(),
	};
	if (rules->automatic && !rules->degraded && !(all_here(t) && has_majority(t)))
		return DECISION_WAIT;

	explain_left_out(t, rules->many);
	if (check_enough(t, rules) || fill_table(t, table))
		return DECISION_REFUSE;

	if (rules->automatic && !has_majority(t) && !table->readonly) {
		note("%s: starting read-only, since %u of %u members are no majority", t->sb->name,
		     t->census.in_sync, xs_super_disks(t->sb));
		table->readonly = true;
	}
	return check_host(t->sb, table) ? DECISION_REFUSE : DECISION_START;
}

enum decision assembly_decide(const struct pool *pool, const u8 *array_uuid,
			      const struct assembly_rules *rules, struct table *table)
{
	enum decision decision = DECISION_REFUSE;
	struct tally t;

	tally_take(&t, pool, array_uuid);
	if (rules->force)
		tally_force(&t);
	if (t.sb)
		decision = decide(&t, rules, table);
	else
		note("no disk of the array %s is here: connect them", uuid_text(array_uuid).s);
	free(t.offers);
	return decision;
}
