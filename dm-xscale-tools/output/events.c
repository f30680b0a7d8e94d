// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "events.h"

#define ALERT_SECONDS	60

struct change {
	const struct array *before, *after;
	const char *alert;
	int status;		/* of the alerts */
};

static __noreturn void exec_alert(const struct event *event, const char *alert)
{
	const struct array *array = event->array;

	setenv("XSCALE_EVENT", event->name, 1);
	setenv("XSCALE_ARRAY", array->name, 1);
	setenv("XSCALE_UUID", array->uuid, 1);
	setenv("XSCALE_DEVICE", event->device, 1);
	setenv("XSCALE_STATE", array->state_word, 1);
	setenv("XSCALE_REDUNDANCY", text("%llu", array->redundancy).s, 1);
	setenv("XSCALE_MESSAGE", printable(event->message.s).s, 1);
	setenv("XSCALE_NEXT_STEP", printable(array_next_step(array).s).s, 1);
	setpgid(0, 0);
	execl(alert, alert, event->name, array->name, event->device[0] ? event->device : NULL,
	      NULL);
	note("cannot run the alert program %s: %s", alert, strerror(errno));
	_exit(EXIT_FAILURE);
}

static void on_alarm(int signal)
{
}

int event_alert(const struct event *event, const char *alert)
{
	struct sigaction wake = { .sa_handler = on_alarm };
	pid_t pid = fork();
	int status;

	if (pid < 0)
		return fail("cannot run the alert program %s: %s", alert, strerror(errno));
	if (!pid)
		exec_alert(event, alert);

	sigaction(SIGALRM, &wake, NULL);
	alarm(ALERT_SECONDS);
	if (waitpid(pid, &status, 0) < 0) {
		kill(-pid, SIGKILL);
		waitpid(pid, &status, 0);
	}
	alarm(0);
	if (WIFSIGNALED(status))
		return fail("the alert program %s was killed, or took over %d s", alert,
			    ALERT_SECONDS);
	if (WEXITSTATUS(status))
		return fail("the alert program %s exited with %d", alert, WEXITSTATUS(status));
	return 0;
}

static void emit(struct change *change, const char *name, bool alert, const char *device,
		 struct text message)
{
	struct event event = { name, change->after ?: change->before, device, message };

	say("%s: %s: %s", event.array->name, name, message.s);
	if (alert && change->alert[0])
		change->status |= event_alert(&event, change->alert);
}

static void tell(struct change *change, const char *name, struct text message)
{
	emit(change, name, true, "", message);
}

static void record(struct change *change, const char *name, struct text message)
{
	emit(change, name, false, "", message);
}

static void compare_devices(struct change *change)
{
	const struct array *before = change->before, *after = change->after;
	const struct array_device *old, *new;

	for (new = after->devices; new < after->devices + after->nr_devices; new++) {
		old = array_find(before, new->dev);
		if ((has_role(new, ROLE_FAILED) || new->gone) && device_in_service(old) &&
		    !old->gone)
			emit(change, "device-failed", true, old->path.s,
			     text("%s has %s", old->path.s, new->gone ? "vanished" : "failed"));
		else if (!old || !streq(old->role_word, new->role_word))
			emit(change, "device-changed", false, new->path.s,
			     text("the role of %s is now '%s'", new->path.s, new->role_word));
		if (old && new->read_errors && !old->read_errors)
			emit(change, "read-errors", true, new->path.s,
			     text("%s has begun to fail reads", new->path.s));
	}
	for (old = before->devices; old < before->devices + before->nr_devices; old++) {
		if (array_find(after, old->dev))
			continue;
		if (has_role(old, ROLE_MEMBER) && old->member >= 0 && !old->gone &&
		    after->health[old->member] == 'D')
			emit(change, "device-failed", true, old->path.s,
			     text("%s has vanished", old->path.s));
		else
			emit(change, "device-left", false, old->path.s,
			     text("%s has left the array", old->path.s));
	}
}

static void compare_ailments(struct change *change)
{
	const struct array *before = change->before, *after = change->after;
	const struct array_device *old, *new;

	for (new = after->devices; new < after->devices + after->nr_devices; new++) {
		old = before ? array_find(before, new->dev) : NULL;
		if (!device_in_service(new) ||
		    streq(old ? old->ailment_word : "", new->ailment_word))
			continue;
		emit(change, new->ailment ? "device-ailing" : "device-well", new->ailment,
		     new->path.s, text("%s %s", new->path.s, ailment_text(new).s));
	}
	if (after->missing_spares > (before ? before->missing_spares : 0))
		tell(change, "spare-missing", text("it lacks %llu spare%s", after->missing_spares,
						   plural(after->missing_spares)));
}

static void compare_health(struct change *change)
{
	const struct array *before = change->before, *after = change->after;

	if (array_failed(after)) {
		if (!before || !array_failed(before))
			tell(change, "failed", text("too many members are lost; all I/O fails"));
	} else if (array_degraded(after)) {
		if (!before || !array_degraded(before) || after->redundancy < before->redundancy)
			tell(change, "degraded", text("the members are %s; it may lose %llu more",
						      after->health, after->redundancy));
	} else if (before && before->state != after->state) {
		tell(change, "recovered", text("all members are in sync again"));
	}

	if (after->suspended && !(before && before->suspended))
		tell(change, "suspended", text("all I/O is held up"));
	else if (!after->suspended && before && before->suspended)
		tell(change, "unsuspended", text("I/O goes on again"));

	if (after->bad_sectors > (before ? before->bad_sectors : 0))
		tell(change, "data-lost", text("%s cannot be recovered",
					       size_text(after->bad_sectors * XS_SECTOR).s));
	if (after->error && !(before && before->error == after->error))
		tell(change, "stalled", text("an error (%s) has stopped the %s", after->error_word,
					     array_work(after)));
}

static bool scrub_just_ended(const struct array *before, const struct array *after)
{
	if (after->scrub != SCRUB_DONE)
		return false;
	/* A result outlasts a reboot, and is no news then if all was mended. */
	if (!before)
		return array_unmended(after);
	return before->scrub != SCRUB_DONE || before->scrub_date != after->scrub_date ||
	       before->mismatches != after->mismatches || before->repaired != after->repaired;
}

static void compare_work(struct change *change)
{
	const struct array *before = change->before, *after = change->after;
	bool other_work = !before || !streq(before->action_word, after->action_word);

	if (before && other_work && array_busy(before))
		record(change, "work-ended", text("the %s is over", array_work(before)));
	if (other_work && array_busy(after))
		record(change, "work-began", text("a %s is under way", array_work(after)));
	if (before && before->paused != after->paused)
		record(change, after->paused ? "paused" : "resumed",
		       text("background work %s", after->paused ? "waits" : "may run"));

	if (scrub_just_ended(before, after) && after->mismatches)
		tell(change, "mismatches", text("a scrub found %llu, and mended %llu",
						after->mismatches, after->repaired));
	if (before && after->table.sectors > before->table.sectors)
		tell(change, "grown", text("its size is now %s: enlarge the file system",
					   size_text(after->table.sectors * XS_SECTOR).s));
}

int events_report(const struct array *before, const struct array *after, const char *alert)
{
	struct change change = { before, after, alert };

	if (!after) {
		record(&change, "stopped", text("the array is no longer running"));
		return 0;
	}
	if (before)
		compare_devices(&change);
	else
		record(&change, "found", text("%s on %u disks, %s", after->table.layout,
					      after->members, after->state_word));
	compare_ailments(&change);
	compare_health(&change);
	compare_work(&change);
	return change.status;
}
