// SPDX-License-Identifier: GPL-2.0
/* The messages are those of QEMU's "Vhost-user Protocol". */
#include <linux/virtio_blk.h>
#include <linux/virtio_ring.h>
#include <stddef.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "vhost.h"

#define MAX_PARTS		256	/* of a request, with its head and its status */
#define FLAGS_OF_REPLY		5
#define HAS_PROTOCOL_FEATURES	(1ULL << 30)
#define PROTOCOL_CONFIG		(1ULL << 9)
#define FEATURES		(1ULL << VIRTIO_F_VERSION_1 | \
				 1ULL << VIRTIO_RING_F_INDIRECT_DESC | \
				 1ULL << VIRTIO_BLK_F_SEG_MAX | 1ULL << VIRTIO_BLK_F_FLUSH)

enum {
	GET_FEATURES = 1,
	SET_MEM_TABLE = 5,
	SET_VRING_NUM = 8,
	SET_VRING_ADDR,
	SET_VRING_BASE,
	GET_VRING_BASE,
	SET_VRING_KICK,
	SET_VRING_CALL,
	GET_PROTOCOL_FEATURES = 15,
	GET_CONFIG = 24,
};

struct message {
	struct {
		uint32_t type, flags, size;
	} head;
	union {
		uint64_t number;
		struct vhost_vring_state state;
		struct vhost_vring_addr ring;
		struct {
			uint32_t nr;
			struct vhost_region regions[VHOST_REGIONS];
		} memory;
		struct {
			uint32_t offset, size, flags;
			uint8_t bytes[256];
		} config;
	} body;
	int fds[VHOST_REGIONS];
};

void vhost_open(struct vhost *vhost)
{
	*vhost = (struct vhost){ .kick = -1, .call = -1 };
}

static void replace_fd(int *place, int *fd)
{
	if (*place >= 0)
		close(*place);
	*place = fd ? *fd : -1;
	if (fd)
		*fd = -1;
}

static void unmap_memory(struct vhost *vhost)
{
	for (unsigned int i = 0; i < vhost->nr_regions; i++)
		munmap(vhost->maps[i], vhost->regions[i].bytes);
	vhost->nr_regions = 0;
}

void vhost_close(struct vhost *vhost)
{
	unmap_memory(vhost);
	replace_fd(&vhost->kick, NULL);
	replace_fd(&vhost->call, NULL);
}

static void map_memory(struct vhost *vhost, const struct message *message)
{
	unmap_memory(vhost);
	for (unsigned int i = 0; i < message->body.memory.nr && i < VHOST_REGIONS; i++) {
		vhost->regions[i] = message->body.memory.regions[i];
		vhost->maps[i] = mmap(NULL, vhost->regions[i].bytes, PROT_READ | PROT_WRITE,
				      MAP_SHARED, message->fds[i], vhost->regions[i].offset);
		if (vhost->maps[i] == MAP_FAILED)
			err(1, "cannot map the guest's memory");
		vhost->nr_regions++;
	}
}

/* Rings are named by the emulator's addresses, and buffers by the guest's. */
static void *find(const struct vhost *vhost, uint64_t address, size_t len, bool of_guest)
{
	for (unsigned int i = 0; i < vhost->nr_regions; i++) {
		const struct vhost_region *region = &vhost->regions[i];
		uint64_t at = address - (of_guest ? region->guest : region->emulator);

		if (at < region->bytes && len <= region->bytes - at)
			return vhost->maps[i] + at;
	}
	errx(1, "a request lies outside the guest's memory");
}

static bool take_message(int fd, struct message *message)
{
	char control[CMSG_SPACE(sizeof(message->fds))];
	struct iovec iov = { &message->head, sizeof(message->head) };
	struct msghdr msg = {
		.msg_iov = &iov, .msg_iovlen = 1,
		.msg_control = control, .msg_controllen = sizeof(control),
	};
	struct cmsghdr *fds;

	memset(message->fds, -1, sizeof(message->fds));
	if (recvmsg(fd, &msg, MSG_WAITALL) != sizeof(message->head) ||
	    message->head.size > sizeof(message->body))
		return false;
	fds = CMSG_FIRSTHDR(&msg);
	if (fds)
		memcpy(message->fds, CMSG_DATA(fds), fds->cmsg_len - CMSG_LEN(0));
	return !message->head.size ||
	       recv(fd, &message->body, message->head.size, MSG_WAITALL) == message->head.size;
}

static void answer(int fd, struct message *message, uint32_t size)
{
	struct iovec iov[] = {
		{ &message->head, sizeof(message->head) }, { &message->body, size }
	};

	message->head.flags = FLAGS_OF_REPLY;
	message->head.size = size;
	sendmsg(fd, &(struct msghdr){ .msg_iov = iov, .msg_iovlen = 2 }, MSG_NOSIGNAL);
}

bool vhost_message(struct vhost *vhost, int fd, const struct disk *disk)
{
	struct virtio_blk_config config = {
		.capacity = disk->bytes / SECTOR_BYTES, .seg_max = MAX_PARTS - 2,
	};
	struct message message;

	if (!take_message(fd, &message))
		return false;

	switch (message.head.type) {
	case GET_FEATURES:
		message.body.number = FEATURES | HAS_PROTOCOL_FEATURES;
		answer(fd, &message, sizeof(message.body.number));
		break;
	case GET_PROTOCOL_FEATURES:
		message.body.number = PROTOCOL_CONFIG;
		answer(fd, &message, sizeof(message.body.number));
		break;
	case GET_CONFIG:
		memset(message.body.config.bytes, 0, sizeof(message.body.config.bytes));
		memcpy(message.body.config.bytes, &config, sizeof(config));
		answer(fd, &message, message.head.size);
		break;
	case SET_MEM_TABLE:
		map_memory(vhost, &message);
		break;
	case SET_VRING_NUM:
		vhost->size = message.body.state.num;
		break;
	case SET_VRING_ADDR:
		vhost->ring = message.body.ring;
		break;
	case SET_VRING_BASE:
		vhost->next = message.body.state.num;
		break;
	case GET_VRING_BASE:
		replace_fd(&vhost->kick, NULL);
		message.body.state.num = vhost->next;
		answer(fd, &message, sizeof(message.body.state));
		break;
	case SET_VRING_KICK:
		replace_fd(&vhost->kick, message.fds);
		break;
	case SET_VRING_CALL:
		replace_fd(&vhost->call, message.fds);
		break;
	}
	for (unsigned int i = 0; i < VHOST_REGIONS; i++)
		replace_fd(&message.fds[i], NULL);
	return true;
}

/* Lists the buffers of the request at @index: its head, its data and its status. */
static unsigned int parts_of(const struct vhost *vhost, unsigned int index, struct iovec *parts)
{
	const struct vring_desc *table = find(vhost, vhost->ring.desc_user_addr,
					      vhost->size * sizeof(*table), false);
	unsigned int nr = 0;

	if (table[index].flags & VRING_DESC_F_INDIRECT) {
		table = find(vhost, table[index].addr, table[index].len, true);
		index = 0;
	}
	for (; nr < MAX_PARTS; index = table[index].next) {
		parts[nr].iov_base = find(vhost, table[index].addr, table[index].len, true);
		parts[nr++].iov_len = table[index].len;
		if (!(table[index].flags & VRING_DESC_F_NEXT))
			return nr;
	}
	errx(1, "a request has more than %d parts", MAX_PARTS);
}

static void end(struct vhost *vhost, unsigned int index, const struct iovec *last, uint8_t status)
{
	struct vring_used *used = find(vhost, vhost->ring.used_user_addr,
				       offsetof(struct vring_used, ring[vhost->size]), false);

	*(uint8_t *)last->iov_base = status;
	used->ring[used->idx % vhost->size] = (struct vring_used_elem){ index, 1 };
	__atomic_store_n(&used->idx, used->idx + 1, __ATOMIC_RELEASE);
	eventfd_write(vhost->call, 1);
}

/* Returns NULL, having ended it, for a kind of request that the disks do not know. */
static struct request *take_request(struct vhost *vhost, const struct disk *disk,
				    unsigned int index)
{
	struct iovec parts[MAX_PARTS];
	unsigned int i, last = parts_of(vhost, index, parts) - 1;
	const struct virtio_blk_outhdr *head = parts[0].iov_base;
	struct request new = { .cookie = index, .offset = head->sector * SECTOR_BYTES }, *request;
	uint8_t *data;

	for (i = 1; i < last; i++)
		new.len += parts[i].iov_len;
	if (head->type == VIRTIO_BLK_T_OUT)
		new.type = REQUEST_WRITE;
	else if (head->type == VIRTIO_BLK_T_FLUSH)
		new.type = REQUEST_FLUSH;
	if ((new.type == REQUEST_READ && head->type != VIRTIO_BLK_T_IN) ||
	    !request_fits(&new, disk)) {
		end(vhost, index, &parts[last], VIRTIO_BLK_S_UNSUPP);
		return NULL;
	}

	request = request_copy(&new);
	for (i = 1, data = request->data; new.type == REQUEST_WRITE && i < last; i++)
		data = mempcpy(data, parts[i].iov_base, parts[i].iov_len);
	return request;
}

struct request *vhost_receive(struct vhost *vhost, const struct disk *disk)
{
	const struct vring_avail *avail = find(vhost, vhost->ring.avail_user_addr,
					       offsetof(struct vring_avail, ring[vhost->size]),
					       false);
	struct request *request = NULL;

	while (!request && vhost->next != __atomic_load_n(&avail->idx, __ATOMIC_ACQUIRE))
		request = take_request(vhost, disk, avail->ring[vhost->next++ % vhost->size]);
	return request;
}

void vhost_reply(struct vhost *vhost, const struct request *request, bool ok)
{
	struct iovec parts[MAX_PARTS];
	const uint8_t *data = request->data;
	unsigned int last;

	if (vhost->kick < 0)
		return;
	last = parts_of(vhost, request->cookie, parts) - 1;
	for (unsigned int i = 1; ok && request->type == REQUEST_READ && i < last; i++) {
		memcpy(parts[i].iov_base, data, parts[i].iov_len);
		data += parts[i].iov_len;
	}
	end(vhost, request->cookie, &parts[last], ok ? VIRTIO_BLK_S_OK : VIRTIO_BLK_S_IOERR);
}
