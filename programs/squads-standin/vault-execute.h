// Executing a vault transaction. After the instruction's own accounts come the message's lookup tables, its keys,
// and then, table by table, the writable and the read-only accounts loaded from each.
#pragma once
#include "proposal.h"
#include "vault-transaction.h"

// The vault, then the ephemeral signers.
typedef struct { List addresses; Slice *seeds; } Signers;

static Result derive_signers(const VaultTransaction *transaction, Signers *signers) {
  const u8 *ephemeral_bumps = transaction->ephemeral_bumps.items;
  u64 count = 1 + transaction->ephemeral_bumps.count;
  Key *addresses = allocate(count * sizeof(Key));
  *signers = (Signers){{addresses, count, count}, allocate(count * sizeof(Slice))};
  for (u64 index = 0; index < count; index++) {
    Seeds *seeds = allocate(sizeof(Seeds));
    if (index == 0) vault_seeds(seeds, &transaction->header->multisig, transaction->vault_index);
    else ephemeral_signer_seeds(seeds, &transaction->account->key, index - 1);
    u8 bump = index == 0 ? transaction->vault_bump : ephemeral_bumps[index - 1];
    REQUIRE(derive_address(seeds, bump, &addresses[index]), ERROR_CONSTRAINT_SEEDS);
    signers->seeds[index] = (Slice){seeds->parts, seeds->count};
  }
  return OK;
}

enum { TABLE_HEADER_SIZE = 56, TABLE_INITIALIZED = 1 };

static Result read_table(const Account *table, List *addresses) {
  Cursor in = CURSOR(table->data, table->length);
  REQUIRE(table->length >= TABLE_HEADER_SIZE && read_u32(&in) == TABLE_INITIALIZED, ERROR_INVALID_ACCOUNT);
  u64 size = table->length - TABLE_HEADER_SIZE;
  *addresses = (List){(u8 *)table->data + TABLE_HEADER_SIZE, size / sizeof(Key), 0};
  return size % sizeof(Key) == 0 ? OK : ERROR_INVALID_ACCOUNT;
}

// Takes the accounts that `indexes` select from a table, and appends them at `*resolved`.
static Result next_loaded(Call *call, const List *table, const List *indexes, bool writable, Account ***resolved) {
  for (u64 position = 0; position < indexes->count; position++) {
    u8 index = ((const u8 *)indexes->items)[position];
    Account *account;
    TRY(next_account(call, &account));
    REQUIRE(index < table->count && same_key(&account->key, key_at(table, index, sizeof(Key))), ERROR_INVALID_ACCOUNT);
    REQUIRE(!writable || account->is_writable, ERROR_INVALID_ACCOUNT);
    *(*resolved)++ = account;
  }
  return OK;
}

// Checks the remaining accounts against the message, and puts them in the order of the message's indexes.
static Result resolve_accounts(Call *call, const Message *message, const Signers *signers, Account **resolved) {
  Account **tables = call->accounts;
  REQUIRE(call->accounts_left >= message->lookup_count, ERROR_INVALID_NUMBER_OF_ACCOUNTS);
  for (u64 index = 0; index < message->lookup_count; index++) {
    Account *table;
    TRY(next_account(call, &table));
    REQUIRE(same_key(&table->owner, &LOOKUP_TABLE_PROGRAM), ERROR_INVALID_ACCOUNT);
    REQUIRE(same_key(&table->key, message->lookups[index].table), ERROR_INVALID_ACCOUNT);
  }
  REQUIRE(call->accounts_left == account_count(message), ERROR_INVALID_NUMBER_OF_ACCOUNTS);

  for (u64 index = 0; index < message->keys.count; index++) {
    TRY(next_account(call, &resolved[index]));
    const Account *account = resolved[index];
    bool must_sign = index < message->signers && !find_key(&signers->addresses, &account->key, sizeof(Key));
    REQUIRE(same_key(&account->key, key_at(&message->keys, index, sizeof(Key))), ERROR_INVALID_ACCOUNT);
    REQUIRE(!must_sign || account->is_signer, ERROR_INVALID_ACCOUNT);
    REQUIRE(!is_writable_index(message, index) || account->is_writable, ERROR_INVALID_ACCOUNT);
  }

  Account **writable = resolved + message->keys.count, **readonly = writable + message->loaded_writable;
  for (u64 index = 0; index < message->lookup_count; index++) {
    List table;
    TRY(read_table(tables[index], &table));
    TRY(next_loaded(call, &table, &message->lookups[index].writable_indexes, true, &writable));
    TRY(next_loaded(call, &table, &message->lookups[index].readonly_indexes, false, &readonly));
  }
  return OK;
}

// The proposal still reads Approved while its instructions run. Were one of them allowed to write to it, it could
// execute or cancel the proposal from within.
static Result run_instructions(const Message *message, Account **resolved, const Signers *signers, Account *proposal) {
  for (u64 index = 0; index < message->instruction_count; index++) {
    const CompiledInstruction *instruction = &message->instructions[index];
    const u8 *indexes = instruction->account_indexes.items;
    u64 heap_mark = HEAP_USED, count = instruction->account_indexes.count;
    Passed *accounts = allocate(count * sizeof(Passed));
    for (u64 position = 0; position < count; position++) {
      u8 at = indexes[position];
      accounts[position] = (Passed){resolved[at], is_writable_index(message, at), at < message->signers};
      REQUIRE(resolved[at] != proposal || !accounts[position].is_writable, ERROR_PROTECTED_ACCOUNT);
    }
    Slice data = {instruction->data.items, instruction->data.count};
    Invocation invocation = {&resolved[instruction->program_index]->key, accounts, count, data};
    TRY(invoke(&invocation, signers->seeds, signers->addresses.count));
    HEAP_USED = heap_mark;
  }
  return OK;
}

// Staleness is not checked: once approved, a vault transaction stays executable.
HANDLER vault_transaction_execute(Call *call) {
  Multisig multisig;
  Proposal proposal;
  VaultTransaction transaction;
  Account *member;
  TRY(next_multisig(call, &multisig));
  TRY(next_proposal(call, &proposal));
  TRY(next_vault_transaction(call, &transaction));
  TRY(next_signer(call, &member));

  TRY(check_multisig(&multisig));
  TRY(check_writable_proposal(&proposal, &multisig, transaction.header->index));
  TRY(check_transaction(transaction.account, transaction.header, &multisig));
  TRY(check_executable(&proposal, &multisig, member));

  Signers signers;
  Account **resolved = allocate(call->accounts_left * sizeof(Account *));
  TRY(derive_signers(&transaction, &signers));
  TRY(resolve_accounts(call, &transaction.message, &signers, resolved));
  TRY(run_instructions(&transaction.message, resolved, &signers, proposal.account));
  set_status(&proposal, EXECUTED);
  return save_proposal(&proposal);
}
