// The instructions with which a config authority changes its multisig without a vote.
#pragma once
#include "config-action.h"

static Result check_authority(const Multisig *multisig, const Account *signer) {
  return same_key(&signer->key, multisig->config_authority) ? OK : ERROR_UNAUTHORIZED;
}

HANDLER order_change(Call *call, ActionKind kind) {
  Action action;
  read_action(&call->args, kind, &action);
  TRY(end_args_with_memo(call));

  Multisig multisig;
  Account *authority;
  Funding funding;
  TRY(next_multisig(call, &multisig));
  TRY(next_signer(call, &authority));
  TRY(next_optional_funding(call, &funding));
  TRY(check_writable_multisig(&multisig));
  TRY(check_writable(funding.payer));

  TRY(check_authority(&multisig, authority));
  if (kind == ADD_MEMBER) REQUIRE(!find_member(&multisig, &action.member->key), ERROR_DUPLICATE_MEMBER);
  if (kind == REMOVE_MEMBER) REQUIRE(multisig.members.count > 1, ERROR_REMOVE_LAST_MEMBER);
  TRY(apply_action(call, &multisig, &action, &funding));
  return finish_changes(&multisig, &funding);
}

HANDLER multisig_add_member(Call *call) { return order_change(call, ADD_MEMBER); }
HANDLER multisig_remove_member(Call *call) { return order_change(call, REMOVE_MEMBER); }
HANDLER multisig_change_threshold(Call *call) { return order_change(call, CHANGE_THRESHOLD); }
HANDLER multisig_set_time_lock(Call *call) { return order_change(call, SET_TIME_LOCK); }
HANDLER multisig_set_config_authority(Call *call) { return order_change(call, SET_CONFIG_AUTHORITY); }
HANDLER multisig_set_rent_collector(Call *call) { return order_change(call, SET_RENT_COLLECTOR); }

HANDLER multisig_add_spending_limit(Call *call) {
  LimitTerms terms;
  read_limit_terms(&call->args, &terms);
  TRY(end_args_with_memo(call));

  Multisig multisig;
  Account *authority, *limit;
  Funding funding;
  TRY(next_multisig(call, &multisig));
  TRY(next_signer(call, &authority));
  TRY(next_account(call, &limit));
  TRY(next_funding(call, &funding));

  Seeds seeds;
  spending_limit_seeds(&seeds, address_of(&multisig), &terms.allowance->create_key);
  TRY(init_account(limit, &seeds, spending_limit_size(&terms), funding.payer));
  TRY(check_multisig(&multisig));
  TRY(check_writable(funding.payer));

  TRY(check_authority(&multisig, authority));
  return start_spending_limit(limit, &multisig, &terms, seeds.bump);
}

HANDLER multisig_remove_spending_limit(Call *call) {
  TRY(end_args_with_memo(call));

  Multisig multisig;
  Account *authority, *rent_receiver;
  SpendingLimit limit;
  TRY(next_multisig(call, &multisig));
  TRY(next_signer(call, &authority));
  TRY(next_spending_limit(call, &limit));
  TRY(next_account(call, &rent_receiver));

  TRY(check_multisig(&multisig));
  TRY(check_writable(limit.account));
  REQUIRE(limit.account != rent_receiver, ERROR_CONSTRAINT_CLOSE);
  TRY(check_writable(rent_receiver));

  TRY(check_authority(&multisig, authority));
  return end_spending_limit(&limit, &multisig, rent_receiver);
}
