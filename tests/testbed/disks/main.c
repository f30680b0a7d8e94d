// SPDX-License-Identifier: GPL-2.0
/*
 * disk-server FOLDER SIZE...
 *
 * Serves modelled disks named vda, vdb and so on over NBD at FOLDER/nbd, or in
 * that order over vhost-user at FOLDER/vhost, and takes commands at FOLDER/control.
 * All are Unix sockets.  It has one thread, so a power cut strikes every disk at
 * the same instant.  It ends with its parent, and the disks' contents with it.
 */
#include <err.h>
#include <limits.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "control.h"
#include "nbd.h"
#include "vhost.h"

#define NS_PER_SECOND	1000000000ULL
#define NEVER		UINT64_MAX
#define SEND_BUFFER	(4 << 20)

/* Places in polled[].  A socket for each disk follows, and then a vhost ring's kick for each. */
enum { NBD_LISTENER, VHOST_LISTENER, CONTROL_LISTENER, CONTROLLER, FIRST_DISK };

static struct pollfd polled[FIRST_DISK + 2 * MAX_DISKS];

static struct queue {
	struct request *first, *last;
	bool by_vhost;
	struct vhost vhost;
} queues[MAX_DISKS];

static char command[4096];
static size_t command_len;

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

static int listen_at(const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	strcpy(address.sun_path, name);
	unlink(name);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) ||
	    listen(fd, MAX_DISKS))
		err(1, "cannot listen at %s", name);
	return fd;
}

static void replace_socket(unsigned int place, int fd)
{
	if (polled[place].fd >= 0)
		close(polled[place].fd);
	polled[place].fd = fd;
	polled[place].revents = 0;
}

static struct request *dequeue(struct queue *queue)
{
	struct request *request = queue->first;

	queue->first = request->next;
	return request;
}

static void connect_disk(unsigned int nr, int fd)
{
	while (queues[nr].first)
		free(dequeue(&queues[nr]));
	if (queues[nr].by_vhost)
		vhost_close(&queues[nr].vhost);
	queues[nr].by_vhost = false;
	replace_socket(FIRST_DISK + nr, fd);
}

static void accept_nbd(void)
{
	int fd = accept(polled[NBD_LISTENER].fd, NULL, NULL), size = SEND_BUFFER;
	struct disk *disk;

	if (fd < 0)
		return;
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
	disk = nbd_greet(fd);
	if (disk)
		connect_disk(disk - disks, fd);
	else
		close(fd);
}

/* A vhost client does not say which disk it wants, so it gets the first that is free. */
static void accept_vhost(void)
{
	int fd = accept(polled[VHOST_LISTENER].fd, NULL, NULL);

	for (unsigned int nr = 0; fd >= 0 && nr < nr_disks; nr++) {
		if (polled[FIRST_DISK + nr].fd >= 0)
			continue;
		connect_disk(nr, fd);
		queues[nr].by_vhost = true;
		vhost_open(&queues[nr].vhost);
		return;
	}
	close(fd);
}

static void enqueue(struct queue *queue, struct request *request)
{
	request->arrival = now();
	if (queue->first)
		queue->last->next = request;
	else
		queue->first = request;
	queue->last = request;
}

static void receive(unsigned int nr)
{
	int fd = polled[FIRST_DISK + nr].fd;
	struct request *request;

	if (queues[nr].by_vhost) {
		if (!vhost_message(&queues[nr].vhost, fd, &disks[nr]))
			connect_disk(nr, -1);
		return;
	}
	request = nbd_receive(fd, &disks[nr]);
	if (request)
		enqueue(&queues[nr], request);
	else
		connect_disk(nr, -1);
}

static void empty_ring(unsigned int nr)
{
	struct request *request;
	eventfd_t kicks;

	eventfd_read(queues[nr].vhost.kick, &kicks);
	while ((request = vhost_receive(&queues[nr].vhost, &disks[nr])))
		enqueue(&queues[nr], request);
}

static bool carry_out(struct disk *disk, struct request *request)
{
	if (request->type == REQUEST_READ)
		return disk_read(disk, request->offset, request->data, request->len);
	control_before_change(disk);
	if (request->type == REQUEST_FLUSH)
		return disk_flush(disk);
	return disk_write(disk, request->offset, request->data, request->len, request->fua);
}

static bool is_held(const struct disk *disk, const struct request *request)
{
	uint32_t written = request->type == REQUEST_WRITE ? request->len : 0;

	return disk_holds(disk, (struct range){ request->offset, request->offset + written });
}

/* Completes the requests that are due, and returns when the next one is. */
static uint64_t run_queue(unsigned int nr)
{
	struct request *request;
	bool ok;

	disks[nr].holding = false;
	while ((request = queues[nr].first)) {
		if (!request->due)
			request->due = disk_schedule(&disks[nr], request->arrival,
						     request->offset, request->len);
		if (request->due > now())
			return request->due;
		disks[nr].holding = is_held(&disks[nr], request);
		if (disks[nr].holding)
			break;
		ok = carry_out(&disks[nr], request);
		if (queues[nr].by_vhost)
			vhost_reply(&queues[nr].vhost, request, ok);
		else
			nbd_reply(polled[FIRST_DISK + nr].fd, request, ok);
		free(dequeue(&queues[nr]));
	}
	return NEVER;
}

static void receive_commands(void)
{
	int fd = polled[CONTROLLER].fd;
	ssize_t got = read(fd, command + command_len, sizeof(command) - command_len);
	char *end;

	if (got <= 0) {
		replace_socket(CONTROLLER, -1);
		return;
	}
	command_len += got;
	while ((end = memchr(command, '\n', command_len))) {
		*end++ = '\0';
		control_command(fd, command);
		command_len -= end - command;
		memmove(command, end, command_len);
	}
}

static void serve(void)
{
	uint64_t due = NEVER, time, wait;
	struct pollfd *kicks = polled + FIRST_DISK + nr_disks;
	struct timespec timeout;

	for (unsigned int i = 0; i < nr_disks; i++) {
		time = run_queue(i);
		if (time < due)
			due = time;
		kicks[i].fd = queues[i].by_vhost ? queues[i].vhost.kick : -1;
	}
	time = now();
	wait = due > time ? due - time : 0;
	timeout = (struct timespec){ wait / NS_PER_SECOND, wait % NS_PER_SECOND };
	if (ppoll(polled, FIRST_DISK + 2 * nr_disks, due == NEVER ? NULL : &timeout, NULL) <= 0)
		return;

	if (polled[NBD_LISTENER].revents)
		accept_nbd();
	if (polled[VHOST_LISTENER].revents)
		accept_vhost();
	if (polled[CONTROL_LISTENER].revents) {
		replace_socket(CONTROLLER, accept(polled[CONTROL_LISTENER].fd, NULL, NULL));
		command_len = 0;
	}
	for (unsigned int i = 0; i < nr_disks; i++) {
		if (polled[FIRST_DISK + i].revents)
			receive(i);
		else if (kicks[i].revents)
			empty_ring(i);
	}
	if (polled[CONTROLLER].revents)
		receive_commands();
}

int main(int argc, char **argv)
{
	uint64_t bytes;

	if (argc < 2)
		errx(2, "usage: disk-server FOLDER SIZE...");
	for (int i = 2; i < argc; i++) {
		if (!parse_size(argv[i], &bytes) || !bytes || bytes % SECTOR_BYTES ||
		    bytes > IMAGE_MAX_BYTES)
			errx(2, "%s is not a size in whole sectors, up to 256T", argv[i]);
		disk_add(bytes);
	}
	if (chdir(argv[1]))
		err(1, "%s", argv[1]);
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	signal(SIGPIPE, SIG_IGN);
	/* Pages come and go all the time; do not hand them back to the kernel. */
	mallopt(M_TRIM_THRESHOLD, INT_MAX);
	mallopt(M_MMAP_MAX, 0);

	for (unsigned int i = 0; i < FIRST_DISK + 2 * nr_disks; i++)
		polled[i] = (struct pollfd){ .fd = -1, .events = POLLIN };
	polled[NBD_LISTENER].fd = listen_at("nbd");
	polled[VHOST_LISTENER].fd = listen_at("vhost");
	polled[CONTROL_LISTENER].fd = listen_at("control");
	for (;;)
		serve();
}
