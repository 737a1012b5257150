// The ConfigTransaction account: changes that take effect once their proposal is approved and executed.
#pragma once
#include "config-action.h"
#include "proposal.h"
#include "transaction.h"

// A list of actions that is known to decode. It is kept encoded, and decoded an action at a time.
typedef struct { u64 count; Slice encoded; } Actions;
typedef struct { Account *account; const TransactionHeader *header; Actions actions; } ConfigTransaction;

static void read_tagged_action(Cursor *in, Action *action) {
  read_action(in, read_variant(in, VOTABLE_ACTIONS), action);
}

static void read_actions(Cursor *in, Actions *actions) {
  Action action;
  actions->count = read_u32(in);
  const u8 *start = in->next;
  for (u64 index = 0; index < actions->count && !in->failed; index++) read_tagged_action(in, &action);
  actions->encoded = (Slice){start, in->next - start};
}

static Result next_config_transaction(Call *call, ConfigTransaction *transaction) {
  Cursor in;
  TRY(next_account(call, &transaction->account));
  TRY(begin_read(transaction->account, ACCOUNT_CONFIG_TRANSACTION, &in));
  transaction->header = take(&in, sizeof(TransactionHeader));
  read_actions(&in, &transaction->actions);
  return end_read(&in);
}

HANDLER config_transaction_create(Call *call) {
  Actions actions;
  read_actions(&call->args, &actions);
  TRY(end_args_with_memo(call));

  NewTransaction new;
  Cursor out;
  TRY(next_new_transaction(call, &new));
  TRY(create_transaction(&new, ACCOUNT_CONFIG_TRANSACTION, 4 + actions.encoded.length, &out));

  REQUIRE(same_key(new.multisig.config_authority, &NO_KEY), ERROR_NOT_SUPPORTED_FOR_CONTROLLED);
  TRY(check_permission(&new.multisig, new.creator, CAN_INITIATE));
  REQUIRE(actions.count > 0, ERROR_NO_ACTIONS);
  for (Cursor in = CURSOR(actions.encoded.start, actions.encoded.length); in.left > 0;) {
    Action action;
    read_tagged_action(&in, &action);
    REQUIRE(action.kind != SET_TIME_LOCK || action.number <= MAX_TIME_LOCK, ERROR_TIME_LOCK_EXCEEDS_MAX_ALLOWED);
  }
  write_u32(&out, actions.count);
  write_bytes(&out, actions.encoded.start, actions.encoded.length);
  TRY(end_write(&out));
  return save_multisig(&new.multisig);
}

// The spending limits that the actions add or remove follow the instruction's own accounts, in any order.
HANDLER config_transaction_execute(Call *call) {
  Multisig multisig;
  Account *member;
  Proposal proposal;
  ConfigTransaction transaction;
  Funding funding;
  TRY(next_multisig(call, &multisig));
  TRY(next_signer(call, &member));
  TRY(next_proposal(call, &proposal));
  TRY(next_config_transaction(call, &transaction));
  TRY(next_optional_funding(call, &funding));

  TRY(check_writable_multisig(&multisig));
  TRY(check_writable_proposal(&proposal, &multisig, transaction.header->index));
  TRY(check_transaction(transaction.account, transaction.header, &multisig));
  TRY(check_writable(funding.payer));

  TRY(check_executable(&proposal, &multisig, member));
  REQUIRE(!is_stale(&multisig, proposal.index), ERROR_STALE_PROPOSAL);
  for (Cursor in = CURSOR(transaction.actions.encoded.start, transaction.actions.encoded.length); in.left > 0;) {
    Action action;
    read_tagged_action(&in, &action);
    TRY(apply_action(call, &multisig, &action, &funding));
  }
  TRY(finish_changes(&multisig, &funding));
  set_status(&proposal, EXECUTED);
  return save_proposal(&proposal);
}
