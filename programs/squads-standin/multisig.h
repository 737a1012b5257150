// The Multisig account: its bytes, its members, and what must always be true of it.
#pragma once
#include "accounts.h"
#include "key-list.h"

enum { CAN_INITIATE = 1, CAN_VOTE = 2, CAN_EXECUTE = 4, ALL_PERMISSIONS = 7 };
#define MAX_TIME_LOCK (90 * 24 * 60 * 60)

typedef struct { Key key; u8 permissions; } Member;

typedef struct {
  Account *account;
  const Key *create_key, *config_authority;
  u16 threshold;
  u32 time_lock;
  u64 transaction_index, stale_transaction_index;
  const Key *rent_collector; // NULL if there is none.
  u8 bump;
  List members; // Sorted by key.
} Multisig;

// Room for a rent collector is reserved whether or not there is one.
static u64 multisig_size(u64 members) {
  return DISCRIMINATOR_SIZE + 32 + 32 + 2 + 4 + 8 + 8 + (1 + 32) + 1 + 4 + members * sizeof(Member);
}

static Result next_multisig(Call *call, Multisig *multisig) {
  Cursor in;
  TRY(next_account(call, &multisig->account));
  TRY(begin_read(multisig->account, ACCOUNT_MULTISIG, &in));
  multisig->create_key = read_key(&in);
  multisig->config_authority = read_key(&in);
  multisig->threshold = read_u16(&in);
  multisig->time_lock = read_u32(&in);
  multisig->transaction_index = read_u64(&in);
  multisig->stale_transaction_index = read_u64(&in);
  multisig->rent_collector = read_optional_key(&in);
  multisig->bump = read_u8(&in);
  read_list(&in, &multisig->members, sizeof(Member));
  detach(&multisig->members, sizeof(Member));
  return end_read(&in);
}

static Result save_multisig(const Multisig *multisig) {
  Cursor out;
  begin_write(multisig->account, ACCOUNT_MULTISIG, &out);
  write_key(&out, multisig->create_key);
  write_key(&out, multisig->config_authority);
  write_u16(&out, multisig->threshold);
  write_u32(&out, multisig->time_lock);
  write_u64(&out, multisig->transaction_index);
  write_u64(&out, multisig->stale_transaction_index);
  write_u8(&out, multisig->rent_collector != NULL);
  if (multisig->rent_collector) write_key(&out, multisig->rent_collector);
  write_u8(&out, multisig->bump);
  write_list(&out, &multisig->members, sizeof(Member));
  return end_write(&out);
}

static const Key *address_of(const Multisig *multisig) { return &multisig->account->key; }

static Result check_multisig(const Multisig *multisig) {
  Seeds seeds;
  multisig_seeds(&seeds, multisig->create_key);
  return check_address(multisig->account, &seeds, multisig->bump);
}

static Result check_writable_multisig(const Multisig *multisig) {
  TRY(check_multisig(multisig));
  return check_writable(multisig->account);
}

static const Member *find_member(const Multisig *multisig, const Key *key) {
  return (const Member *)find_key(&multisig->members, key, sizeof(Member));
}

static Result check_permission(const Multisig *multisig, const Account *signer, u8 any_of) {
  const Member *member = find_member(multisig, &signer->key);
  REQUIRE(member, ERROR_NOT_A_MEMBER);
  return member->permissions & any_of ? OK : ERROR_UNAUTHORIZED;
}

static u64 count_members_who(const Multisig *multisig, u8 any_of) {
  const Member *members = multisig->members.items;
  u64 count = 0;
  for (u64 index = 0; index < multisig->members.count; index++) count += (members[index].permissions & any_of) != 0;
  return count;
}

static bool is_stale(const Multisig *multisig, u64 index) { return index <= multisig->stale_transaction_index; }

static Result check_invariants(const Multisig *multisig) {
  u64 voters = count_members_who(multisig, CAN_VOTE);
  REQUIRE(!has_adjacent_duplicates(&multisig->members, sizeof(Member)), ERROR_DUPLICATE_MEMBER);
  REQUIRE(count_members_who(multisig, (u8)~ALL_PERMISSIONS) == 0, ERROR_UNKNOWN_PERMISSION);
  REQUIRE(count_members_who(multisig, CAN_INITIATE) > 0, ERROR_NO_PROPOSERS);
  REQUIRE(count_members_who(multisig, CAN_EXECUTE) > 0, ERROR_NO_EXECUTORS);
  REQUIRE(voters > 0, ERROR_NO_VOTERS);
  REQUIRE(multisig->threshold > 0 && multisig->threshold <= voters, ERROR_INVALID_THRESHOLD);
  return multisig->time_lock <= MAX_TIME_LOCK ? OK : ERROR_TIME_LOCK_EXCEEDS_MAX_ALLOWED;
}

// The account grows by at least ten members at a time.
static Result fit_members(Multisig *multisig, const Funding *funding) {
  u64 needed = multisig_size(multisig->members.count);
  if (needed <= multisig->account->length) return OK;
  u64 stepped = multisig->account->length + 10 * sizeof(Member);
  return grow_account(multisig->account, needed > stepped ? needed : stepped, funding);
}
