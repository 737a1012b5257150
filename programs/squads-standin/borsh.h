// Borsh, the encoding of arguments and accounts. A failure is sticky, so a caller reads or writes a whole
// structure and checks once. After a failure, nothing that was read may be used.
#pragma once
#include "runtime.h"

typedef struct { u8 *next; u64 left; bool failed; } Cursor;
#define CURSOR(start, length) ((Cursor){(u8 *)(start), (length), false})

// A vector of fixed-size items. It points into the bytes that it was read from until `capacity` is set.
typedef struct { void *items; u64 count, capacity; } List;

static void *take(Cursor *cursor, u64 length) {
  u8 *start = cursor->next;
  if (length > cursor->left) cursor->failed = true;
  if (cursor->failed) return NULL;
  cursor->next += length;
  cursor->left -= length;
  return start;
}

static u64 read_integer(Cursor *in, u64 width) {
  const u8 *bytes = take(in, width);
  u64 value = 0;
  if (bytes) sol_memmove_(&value, bytes, width);
  return value;
}

static u8 read_u8(Cursor *in) { return read_integer(in, 1); }
static u16 read_u16(Cursor *in) { return read_integer(in, 2); }
static u32 read_u32(Cursor *in) { return read_integer(in, 4); }
static u64 read_u64(Cursor *in) { return read_integer(in, 8); }
static const Key *read_key(Cursor *in) { return take(in, sizeof(Key)); }

static u8 read_variant(Cursor *in, u8 variants) {
  u8 tag = read_u8(in);
  if (tag >= variants) in->failed = true;
  return tag;
}

static bool read_bool(Cursor *in) { return read_variant(in, 2); }
static const Key *read_optional_key(Cursor *in) { return read_bool(in) ? read_key(in) : NULL; }

// Borsh counts items in four bytes. A vault transaction's message arrives with narrower counts.
static void read_counted(Cursor *in, List *list, u64 count_width, u64 item_size) {
  u64 count = read_integer(in, count_width);
  // The real program sets memory aside for a byte string before it looks whether the bytes are there, and so
  // crashes on a length that its heap cannot hold.
  if (item_size == 1 && count > HEAP_SIZE - HEAP_USED) abort();
  list->items = take(in, count * item_size);
  list->count = in->failed ? 0 : count;
  list->capacity = 0;
}

static void read_list(Cursor *in, List *list, u64 item_size) { read_counted(in, list, 4, item_size); }

// RFC 3629, section 4: no overlong forms, no surrogates, nothing past U+10FFFF.
static bool is_utf8(const u8 *text, u64 length) {
  for (u64 at = 0; at < length;) {
    u8 lead = text[at++];
    if (lead < 0x80) continue;
    u64 trailing = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead < 0xc2 || lead > 0xf4 || trailing > length - at) return false;
    u8 lowest = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    u8 highest = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    if (text[at] < lowest || text[at] > highest) return false;
    for (; trailing > 0; trailing--)
      if ((text[at++] & 0xc0) != 0x80) return false;
  }
  return true;
}

// A memo is stored nowhere, but it must be a well-formed optional string.
static void skip_memo(Cursor *in) {
  if (!read_bool(in)) return;
  List text;
  read_list(in, &text, 1);
  if (!is_utf8(text.items, text.count)) in->failed = true;
}

static void write_bytes(Cursor *out, const void *bytes, u64 length) {
  u8 *place = take(out, length);
  if (place && length > 0) sol_memmove_(place, bytes, length);
}

static void write_integer(Cursor *out, u64 value, u64 width) { write_bytes(out, &value, width); }
static void write_u8(Cursor *out, u8 value) { write_integer(out, value, 1); }
static void write_u16(Cursor *out, u16 value) { write_integer(out, value, 2); }
static void write_u32(Cursor *out, u32 value) { write_integer(out, value, 4); }
static void write_u64(Cursor *out, u64 value) { write_integer(out, value, 8); }
static void write_key(Cursor *out, const Key *key) { write_bytes(out, key, sizeof(Key)); }

static void write_list(Cursor *out, const List *list, u64 item_size) {
  write_u32(out, list->count);
  write_bytes(out, list->items, list->count * item_size);
}
