// Closing a finished transaction and its proposal. Anyone may: the rent can go only to the rent collector.
#pragma once
#include "config-transaction.h"
#include "vault-transaction.h"

typedef struct {
  Multisig multisig;
  Proposal proposal; // Its account is empty if the transaction was never proposed.
  Account *transaction;
  const TransactionHeader *header;
  bool executes_when_stale;
} Closing;

static bool can_never_execute(const Closing *closing, bool was_proposed) {
  bool stale = is_stale(&closing->multisig, closing->header->index);
  if (!was_proposed) return stale;
  switch (closing->proposal.status) {
  case DRAFT:
  case ACTIVE: return stale;
  case APPROVED: return stale && !closing->executes_when_stale;
  case REJECTED:
  case EXECUTED:
  case CANCELLED: return true;
  default: return false;
  }
}

static Result close_transaction(Call *call, Closing *closing) {
  const Multisig *multisig = &closing->multisig;
  Account *proposal = closing->proposal.account, *rent_collector, *system_program;
  TRY(next_account(call, &rent_collector));
  TRY(next_system_program(call, &system_program));

  Seeds seeds;
  TRY(check_multisig(multisig));
  REQUIRE(multisig->rent_collector, ERROR_RENT_RECLAMATION_DISABLED);
  proposal_seeds(&seeds, address_of(multisig), closing->header->index);
  TRY(check_found_address(proposal, &seeds));
  TRY(check_writable(proposal));
  TRY(check_writable(closing->transaction));
  REQUIRE(same_key(&closing->header->multisig, address_of(multisig)), ERROR_TRANSACTION_FOR_ANOTHER_MULTISIG);
  REQUIRE(closing->transaction != rent_collector, ERROR_CONSTRAINT_CLOSE);
  TRY(check_writable(rent_collector));
  REQUIRE(same_key(&rent_collector->key, multisig->rent_collector), ERROR_INVALID_RENT_COLLECTOR);

  bool was_proposed = proposal->length > 0;
  if (was_proposed) TRY(load_proposal(&closing->proposal));
  REQUIRE(can_never_execute(closing, was_proposed), ERROR_INVALID_PROPOSAL_STATUS);
  if (was_proposed) close_account(proposal, rent_collector);
  close_account(closing->transaction, rent_collector);
  return OK;
}

HANDLER config_transaction_accounts_close(Call *call) {
  Closing closing;
  ConfigTransaction transaction;
  TRY(next_multisig(call, &closing.multisig));
  TRY(next_account(call, &closing.proposal.account));
  TRY(next_config_transaction(call, &transaction));
  closing.transaction = transaction.account;
  closing.header = transaction.header;
  closing.executes_when_stale = false;
  return close_transaction(call, &closing);
}

HANDLER vault_transaction_accounts_close(Call *call) {
  Closing closing;
  VaultTransaction transaction;
  TRY(next_multisig(call, &closing.multisig));
  TRY(next_account(call, &closing.proposal.account));
  TRY(next_vault_transaction(call, &transaction));
  closing.transaction = transaction.account;
  closing.header = transaction.header;
  closing.executes_when_stale = true;
  return close_transaction(call, &closing);
}
