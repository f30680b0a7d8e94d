/* SPDX-License-Identifier: GPL-2.0 */
/* Circular lists, under the names that the engine uses. */
#ifndef SIM_LIST_H
#define SIM_LIST_H

#include <stdbool.h>
#include <stddef.h>

#define container_of(p, type, field)	((type *)((char *)(p) - offsetof(type, field)))

struct list_head {
	struct list_head *next;
	struct list_head *prev;
};

static inline void list_join(struct list_head *left, struct list_head *right)
{
	left->next = right;
	right->prev = left;
}

#define INIT_LIST_HEAD(head)	list_join(head, head)

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add_tail(struct list_head *item, struct list_head *head)
{
	list_join(head->prev, item);
	list_join(item, head);
}

static inline void list_add(struct list_head *item, struct list_head *head)
{
	list_add_tail(item, head->next);
}

static inline void list_del(struct list_head *item)
{
	list_join(item->prev, item->next);
	*item = (struct list_head){};
}

static inline void list_move_tail(struct list_head *item, struct list_head *head)
{
	list_del(item);
	list_add_tail(item, head);
}

static inline void list_move(struct list_head *item, struct list_head *head)
{
	list_del(item);
	list_add_tail(item, head->next);
}

static inline void list_splice_tail_init(struct list_head *items, struct list_head *head)
{
	while (!list_empty(items))
		list_move_tail(items->next, head);
}

/* The item that @link is in, or NULL at the head. */
static inline void *list_item(struct list_head *link, const struct list_head *head, size_t offset)
{
	return link == head ? NULL : (char *)link - offset;
}

#define list_at(link, head, item, field) \
	list_item(link, head, offsetof(__typeof__(*(item)), field))

#define list_first_entry(head, type, field)	container_of((head)->next, type, field)

#define list_for_each_entry(item, head, field) \
	for ((item) = list_at((head)->next, head, item, field); (item); \
	     (item) = list_at((item)->field.next, head, item, field))

#define list_walk(item, ahead, head, field, way) \
	for ((item) = list_at((head)->way, head, item, field); \
	     (item) && ((ahead) = list_at((item)->field.way, head, item, field), true); \
	     (item) = (ahead))

#define list_for_each_entry_reverse(item, head, field) \
	for ((item) = list_at((head)->prev, head, item, field); (item); \
	     (item) = list_at((item)->field.prev, head, item, field))
#define list_for_each_entry_safe(item, ahead, head, field) \
	list_walk(item, ahead, head, field, next)
#define list_for_each_entry_safe_reverse(item, ahead, head, field) \
	list_walk(item, ahead, head, field, prev)

#endif
