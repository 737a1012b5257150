// Lists whose items begin with a key: members, voters and destinations.
#pragma once
#include "borsh.h"

static Key *key_at(const List *list, u64 index, u64 item_size) {
  return (Key *)((u8 *)list->items + index * item_size);
}

static Key *find_key(const List *list, const Key *key, u64 item_size) {
  for (u64 index = 0; index < list->count; index++)
    if (same_key(key_at(list, index, item_size), key)) return key_at(list, index, item_size);
  return NULL;
}

// Moves a list to the heap, with room to grow, so that writing its account back cannot overwrite it.
static void detach(List *list, u64 item_size) {
  enum { SPARE_ITEMS = 16 };
  list->capacity = list->count + SPARE_ITEMS;
  void *items = allocate(list->capacity * item_size);
  if (list->count > 0) sol_memmove_(items, list->items, list->count * item_size);
  list->items = items;
}

static void insert_sorted(List *list, const void *item, u64 item_size) {
  if (list->count >= list->capacity) detach(list, item_size);
  u64 index = list->count;
  while (index > 0 && key_order(key_at(list, index - 1, item_size), item) > 0) index--;
  sol_memmove_(key_at(list, index + 1, item_size), key_at(list, index, item_size), (list->count - index) * item_size);
  sol_memmove_(key_at(list, index, item_size), item, item_size);
  list->count++;
}

static void sort_by_key(List *list, u64 item_size) {
  List unsorted = *list;
  *list = (List){allocate(unsorted.count * item_size), 0, unsorted.count};
  for (u64 index = 0; index < unsorted.count; index++)
    insert_sorted(list, key_at(&unsorted, index, item_size), item_size);
}

// The list must be detached. Returns whether the key was in it.
static bool remove_key(List *list, const Key *key, u64 item_size) {
  u8 *found = (u8 *)find_key(list, key, item_size);
  if (!found) return false;
  list->count--;
  sol_memmove_(found, found + item_size, (u8 *)key_at(list, list->count, item_size) - found);
  return true;
}

static bool has_adjacent_duplicates(const List *list, u64 item_size) {
  for (u64 index = 1; index < list->count; index++)
    if (same_key(key_at(list, index - 1, item_size), key_at(list, index, item_size))) return true;
  return false;
}
