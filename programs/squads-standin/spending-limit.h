// The SpendingLimit account, which either a config transaction or the config authority creates and removes.
#pragma once
#include "multisig.h"

typedef enum { ONE_TIME, DAY, WEEK, MONTH, PERIODS } Period;

// The fields that an instruction's arguments and the account have in common, in the same order.
typedef struct PACKED { Key create_key; u8 vault_index; Key mint; u64 amount; u8 period; } Allowance;
typedef struct PACKED { Key multisig; Allowance allowance; u64 remaining; i64 last_reset; u8 bump; } LimitState;

typedef struct { const Allowance *allowance; List members, destinations; } LimitTerms;
// `state` points into the account, so it needs no saving.
typedef struct { Account *account; LimitState *state; List members, destinations; } SpendingLimit;

static void read_limit_terms(Cursor *in, LimitTerms *terms) {
  terms->allowance = take(in, sizeof(Allowance));
  if (terms->allowance && terms->allowance->period >= PERIODS) in->failed = true;
  read_list(in, &terms->members, sizeof(Key));
  read_list(in, &terms->destinations, sizeof(Key));
}

static u64 spending_limit_size(const LimitTerms *terms) {
  u64 keys = terms->members.count + terms->destinations.count;
  return DISCRIMINATOR_SIZE + sizeof(LimitState) + 4 + 4 + keys * sizeof(Key);
}

static Result load_spending_limit(SpendingLimit *limit) {
  Cursor in;
  TRY(begin_read(limit->account, ACCOUNT_SPENDING_LIMIT, &in));
  limit->state = take(&in, sizeof(LimitState));
  if (limit->state && limit->state->allowance.period >= PERIODS) in.failed = true;
  read_list(&in, &limit->members, sizeof(Key));
  read_list(&in, &limit->destinations, sizeof(Key));
  return end_read(&in);
}

static Result next_spending_limit(Call *call, SpendingLimit *limit) {
  TRY(next_account(call, &limit->account));
  return load_spending_limit(limit);
}

// A limit's members need not be members of the multisig.
static Result start_spending_limit(Account *account, const Multisig *multisig, const LimitTerms *terms, u8 bump) {
  List members = terms->members;
  sort_by_key(&members, sizeof(Key));
  REQUIRE(terms->allowance->amount > 0, ERROR_SPENDING_LIMIT_INVALID_AMOUNT);
  REQUIRE(members.count > 0, ERROR_EMPTY_MEMBERS);
  REQUIRE(!has_adjacent_duplicates(&members, sizeof(Key)), ERROR_DUPLICATE_MEMBER);

  Cursor out;
  begin_write(account, ACCOUNT_SPENDING_LIMIT, &out);
  write_key(&out, address_of(multisig));
  write_bytes(&out, terms->allowance, sizeof(Allowance));
  write_u64(&out, terms->allowance->amount);
  write_u64(&out, now());
  write_u8(&out, bump);
  write_list(&out, &members, sizeof(Key));
  write_list(&out, &terms->destinations, sizeof(Key));
  return end_write(&out);
}

static Result end_spending_limit(const SpendingLimit *limit, const Multisig *multisig, Account *rent_receiver) {
  REQUIRE(same_key(&limit->state->multisig, address_of(multisig)), ERROR_INVALID_ACCOUNT);
  close_account(limit->account, rent_receiver);
  return OK;
}
