// One change to a multisig, whether its members voted for it or its config authority ordered it.
#pragma once
#include "spending-limit.h"

typedef enum {
  ADD_MEMBER,
  REMOVE_MEMBER,
  CHANGE_THRESHOLD,
  SET_TIME_LOCK,
  ADD_SPENDING_LIMIT,
  REMOVE_SPENDING_LIMIT,
  SET_RENT_COLLECTOR,
  VOTABLE_ACTIONS,
  SET_CONFIG_AUTHORITY = VOTABLE_ACTIONS, // Only the present authority can do this.
} ActionKind;

typedef struct {
  ActionKind kind;
  union { const Member *member; const Key *key; u32 number; LimitTerms terms; };
} Action;

static void read_action(Cursor *in, ActionKind kind, Action *action) {
  action->kind = kind;
  switch (kind) {
  case ADD_MEMBER: action->member = take(in, sizeof(Member)); break;
  case CHANGE_THRESHOLD: action->number = read_u16(in); break;
  case SET_TIME_LOCK: action->number = read_u32(in); break;
  case ADD_SPENDING_LIMIT: read_limit_terms(in, &action->terms); break;
  case SET_RENT_COLLECTOR: action->key = read_optional_key(in); break;
  case REMOVE_MEMBER:
  case REMOVE_SPENDING_LIMIT:
  case SET_CONFIG_AUTHORITY: action->key = read_key(in); break;
  }
}

static Result add_voted_limit(const Call *call, const Multisig *multisig, const LimitTerms *terms,
                              const Funding *funding) {
  Seeds seeds;
  Key address;
  spending_limit_seeds(&seeds, address_of(multisig), &terms->allowance->create_key);
  find_address(&seeds, &address);
  Account *account = find_remaining(call, &address);
  REQUIRE(account && funding->payer && funding->system_program, ERROR_MISSING_ACCOUNT);
  TRY(create_account(account, &seeds, spending_limit_size(terms), funding->payer));
  return start_spending_limit(account, multisig, terms, seeds.bump);
}

static Result remove_voted_limit(const Call *call, const Multisig *multisig, const Key *address,
                                 const Funding *funding) {
  SpendingLimit limit;
  limit.account = find_remaining(call, address);
  REQUIRE(limit.account && funding->payer, ERROR_MISSING_ACCOUNT);
  TRY(load_spending_limit(&limit));
  return end_spending_limit(&limit, multisig, funding->payer);
}

// The multisig may break its invariants between two actions; `finish_changes` checks the end result.
static Result apply_action(const Call *call, Multisig *multisig, const Action *action, const Funding *funding) {
  switch (action->kind) {
  case ADD_SPENDING_LIMIT: return add_voted_limit(call, multisig, &action->terms, funding);
  case REMOVE_SPENDING_LIMIT: return remove_voted_limit(call, multisig, action->key, funding);
  case SET_RENT_COLLECTOR: multisig->rent_collector = action->key; return OK;
  case ADD_MEMBER: insert_sorted(&multisig->members, action->member, sizeof(Member)); break;
  case REMOVE_MEMBER: REQUIRE(remove_key(&multisig->members, action->key, sizeof(Member)), ERROR_NOT_A_MEMBER); break;
  case CHANGE_THRESHOLD: multisig->threshold = action->number; break;
  case SET_TIME_LOCK: multisig->time_lock = action->number; break;
  case SET_CONFIG_AUTHORITY: multisig->config_authority = action->key; break;
  }
  // The terms of voting have changed, so everything proposed under the old ones goes stale.
  multisig->stale_transaction_index = multisig->transaction_index;
  return OK;
}

static Result finish_changes(Multisig *multisig, const Funding *funding) {
  TRY(fit_members(multisig, funding));
  TRY(check_invariants(multisig));
  return save_multisig(multisig);
}
