// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "nbd.h"

#define OPTION_REPLY_MAGIC	0x0003e889045565a9
#define REQUEST_MAGIC		0x25609513
#define REPLY_MAGIC		0x67446698
#define OPTION_GO		7
#define REPLY_ACK		1
#define REPLY_INFO		3
#define REPLY_UNSUPPORTED	0x80000001
#define REPLY_UNKNOWN_EXPORT	0x80000006
#define INFO_EXPORT		0
#define HAS_FLAGS_FLUSH_FUA	0x0d
#define FLAG_FUA		1
#define ERROR_IO		5
#define MAX_PAYLOAD		(32 << 20)

enum { NBD_READ, NBD_WRITE, NBD_DISCONNECT, NBD_FLUSH };

static bool take(int fd, void *buf, size_t len)
{
	return !len || recv(fd, buf, len, MSG_WAITALL) == (ssize_t)len;
}

/* If the client has gone, the next read shows it. */
static void give(int fd, const void *head, size_t head_len, const void *body, size_t body_len)
{
	struct iovec iov[] = { { (void *)head, head_len }, { (void *)body, body_len } };
	struct msghdr msg = { .msg_iov = iov, .msg_iovlen = 2 };

	if (sendmsg(fd, &msg, MSG_NOSIGNAL) != (ssize_t)(head_len + body_len))
		shutdown(fd, SHUT_RDWR);
}

static uint64_t get_be(const uint8_t *p, int bytes)
{
	uint64_t value = 0;

	while (bytes--)
		value = value << 8 | *p++;
	return value;
}

static void put_be(uint8_t *p, int bytes, uint64_t value)
{
	for (; bytes--; value >>= 8)
		p[bytes] = value;
}

static void answer_option(int fd, uint32_t option, uint32_t type, const void *data, size_t len)
{
	uint8_t head[20];

	put_be(head, 8, OPTION_REPLY_MAGIC);
	put_be(head + 8, 4, option);
	put_be(head + 12, 4, type);
	put_be(head + 16, 4, len);
	give(fd, head, sizeof(head), data, len);
}

struct disk *nbd_greet(int fd)
{
	uint8_t head[16], data[256], info[12];

	give(fd, "NBDMAGICIHAVEOPT\0\1", 18, NULL, 0);
	if (!take(fd, head, 4))
		return NULL;

	while (take(fd, head, sizeof(head)) && !memcmp(head, "IHAVEOPT", 8)) {
		uint32_t option = get_be(head + 8, 4), len = get_be(head + 12, 4);
		struct disk *disk = NULL;

		if (len > sizeof(data) || !take(fd, data, len))
			break;
		if (option != OPTION_GO) {
			answer_option(fd, option, REPLY_UNSUPPORTED, NULL, 0);
			continue;
		}
		if (len >= 4 && get_be(data, 4) <= len - 4)
			disk = disk_by_name((char *)data + 4, get_be(data, 4));
		if (!disk) {
			answer_option(fd, option, REPLY_UNKNOWN_EXPORT, NULL, 0);
			continue;
		}
		put_be(info, 2, INFO_EXPORT);
		put_be(info + 2, 8, disk->bytes);
		put_be(info + 10, 2, HAS_FLAGS_FLUSH_FUA);
		answer_option(fd, option, REPLY_INFO, info, sizeof(info));
		answer_option(fd, option, REPLY_ACK, NULL, 0);
		return disk;
	}
	return NULL;
}

struct request *nbd_receive(int fd, const struct disk *disk)
{
	struct request new = {}, *request;
	uint8_t head[28];
	unsigned int type;

	if (!take(fd, head, sizeof(head)) || get_be(head, 4) != REQUEST_MAGIC)
		return NULL;
	new.fua = get_be(head + 4, 2) & FLAG_FUA;
	type = get_be(head + 6, 2);
	new.type = type == NBD_READ ? REQUEST_READ :
		   type == NBD_WRITE ? REQUEST_WRITE : REQUEST_FLUSH;
	new.cookie = get_be(head + 8, 8);
	new.offset = get_be(head + 16, 8);
	new.len = get_be(head + 24, 4);
	if (type == NBD_DISCONNECT)
		return NULL;
	if (type > NBD_FLUSH || new.len > MAX_PAYLOAD || !request_fits(&new, disk)) {
		warnx("%s: malformed request", disk->name);
		return NULL;
	}

	request = request_copy(&new);
	if (type == NBD_WRITE && !take(fd, request->data, new.len)) {
		free(request);
		return NULL;
	}
	return request;
}

void nbd_reply(int fd, const struct request *request, bool ok)
{
	uint8_t head[16];

	put_be(head, 4, REPLY_MAGIC);
	put_be(head + 4, 4, ok ? 0 : ERROR_IO);
	put_be(head + 8, 8, request->cookie);
	give(fd, head, sizeof(head), request->data,
	     ok && request->type == REQUEST_READ ? request->len : 0);
}
