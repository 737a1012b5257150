// The message of a vault transaction. It arrives with narrow counts and is stored with Borsh's four-byte ones.
#pragma once
#include "borsh.h"
#include "constants.h"

// Widths in bytes of the count before an instruction's data, and of all other counts.
typedef struct { u8 data_count, count; } Encoding;
static const Encoding COMPACT = {2, 1}, STORED = {4, 4};

typedef struct { u8 program_index; List account_indexes, data; } CompiledInstruction;
typedef struct { const Key *table; List writable_indexes, readonly_indexes; } Lookup;

// Keys come in four runs: writable signers, other signers, writable non-signers, the rest. Indexes past them name
// the writable accounts of every lookup, then the read-only accounts of every lookup.
typedef struct {
  u8 signers, writable_signers, writable_non_signers;
  List keys;
  CompiledInstruction *instructions;
  Lookup *lookups;
  u64 instruction_count, lookup_count, loaded_writable, loaded_readonly;
} Message;

#define MAX_COMPACT_COUNT 255

static u64 read_item_count(Cursor *in, const Encoding *encoding) {
  u64 count = read_integer(in, encoding->count);
  if (count > MAX_COMPACT_COUNT) in->failed = true;
  return in->failed ? 0 : count;
}

static void read_message(Cursor *in, Message *message, const Encoding *encoding) {
  message->signers = read_u8(in);
  message->writable_signers = read_u8(in);
  message->writable_non_signers = read_u8(in);
  read_counted(in, &message->keys, encoding->count, sizeof(Key));
  message->instruction_count = read_item_count(in, encoding);
  message->instructions = allocate(message->instruction_count * sizeof(CompiledInstruction));
  for (u64 index = 0; index < message->instruction_count && !in->failed; index++) {
    CompiledInstruction *instruction = &message->instructions[index];
    instruction->program_index = read_u8(in);
    read_counted(in, &instruction->account_indexes, encoding->count, 1);
    read_counted(in, &instruction->data, encoding->data_count, 1);
  }
  message->lookup_count = read_item_count(in, encoding);
  message->lookups = allocate(message->lookup_count * sizeof(Lookup));
  message->loaded_writable = message->loaded_readonly = 0;
  for (u64 index = 0; index < message->lookup_count && !in->failed; index++) {
    Lookup *lookup = &message->lookups[index];
    lookup->table = read_key(in);
    read_counted(in, &lookup->writable_indexes, encoding->count, 1);
    read_counted(in, &lookup->readonly_indexes, encoding->count, 1);
    message->loaded_writable += lookup->writable_indexes.count;
    message->loaded_readonly += lookup->readonly_indexes.count;
  }
}

static u64 stored_message_size(const Message *message) {
  u64 size = 3 + (4 + message->keys.count * sizeof(Key)) + 4 + 4;
  for (u64 index = 0; index < message->instruction_count; index++)
    size += 1 + 4 + message->instructions[index].account_indexes.count + 4 + message->instructions[index].data.count;
  return size + message->lookup_count * (sizeof(Key) + 4 + 4) + message->loaded_writable + message->loaded_readonly;
}

static void write_message(Cursor *out, const Message *message) {
  write_u8(out, message->signers);
  write_u8(out, message->writable_signers);
  write_u8(out, message->writable_non_signers);
  write_list(out, &message->keys, sizeof(Key));
  write_u32(out, message->instruction_count);
  for (u64 index = 0; index < message->instruction_count; index++) {
    write_u8(out, message->instructions[index].program_index);
    write_list(out, &message->instructions[index].account_indexes, 1);
    write_list(out, &message->instructions[index].data, 1);
  }
  write_u32(out, message->lookup_count);
  for (u64 index = 0; index < message->lookup_count; index++) {
    write_key(out, message->lookups[index].table);
    write_list(out, &message->lookups[index].writable_indexes, 1);
    write_list(out, &message->lookups[index].readonly_indexes, 1);
  }
}

static u64 account_count(const Message *message) {
  return message->keys.count + message->loaded_writable + message->loaded_readonly;
}

static bool is_well_formed(const Message *message) {
  if (message->writable_signers > message->signers) return false;
  if ((u64)message->signers + message->writable_non_signers > message->keys.count) return false;
  for (u64 index = 0; index < message->instruction_count; index++) {
    const CompiledInstruction *instruction = &message->instructions[index];
    const u8 *accounts = instruction->account_indexes.items;
    if (instruction->program_index >= account_count(message)) return false;
    for (u64 position = 0; position < instruction->account_indexes.count; position++)
      if (accounts[position] >= account_count(message)) return false;
  }
  return true;
}

static bool is_writable_index(const Message *message, u64 index) {
  if (index < message->signers) return index < message->writable_signers;
  if (index < message->keys.count) return index - message->signers < message->writable_non_signers;
  return index - message->keys.count < message->loaded_writable;
}
