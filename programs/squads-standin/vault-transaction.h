// The VaultTransaction account: instructions that a vault will sign once their proposal is approved.
#pragma once
#include "message.h"
#include "transaction.h"

typedef struct {
  Account *account;
  const TransactionHeader *header;
  u8 vault_index, vault_bump;
  List ephemeral_bumps;
  Message message;
} VaultTransaction;

static Result next_vault_transaction(Call *call, VaultTransaction *transaction) {
  Cursor in;
  TRY(next_account(call, &transaction->account));
  TRY(begin_read(transaction->account, ACCOUNT_VAULT_TRANSACTION, &in));
  transaction->header = take(&in, sizeof(TransactionHeader));
  transaction->vault_index = read_u8(&in);
  transaction->vault_bump = read_u8(&in);
  read_list(&in, &transaction->ephemeral_bumps, 1);
  read_message(&in, &transaction->message, &STORED);
  return end_read(&in);
}

HANDLER vault_transaction_create(Call *call) {
  u8 vault_index = read_u8(&call->args);
  u8 ephemeral_signers = read_u8(&call->args);
  List encoded;
  read_list(&call->args, &encoded, 1);
  TRY(end_args_with_memo(call));

  NewTransaction new;
  TRY(next_new_transaction(call, &new));
  Message message;
  Cursor in = CURSOR(encoded.items, encoded.count), out;
  read_message(&in, &message, &COMPACT);
  REQUIRE(!in.failed, RUNTIME_BORSH_IO_ERROR);
  REQUIRE(is_well_formed(&message), ERROR_INVALID_TRANSACTION_MESSAGE);
  u64 body_size = 1 + 1 + (4 + ephemeral_signers) + stored_message_size(&message);
  TRY(create_transaction(&new, ACCOUNT_VAULT_TRANSACTION, body_size, &out));
  TRY(check_permission(&new.multisig, new.creator, CAN_INITIATE));

  Seeds seeds;
  Key address;
  vault_seeds(&seeds, address_of(&new.multisig), vault_index);
  find_address(&seeds, &address);
  write_u8(&out, vault_index);
  write_u8(&out, seeds.bump);
  write_u32(&out, ephemeral_signers);
  for (u64 index = 0; index < ephemeral_signers; index++) {
    ephemeral_signer_seeds(&seeds, &new.account->key, index);
    find_address(&seeds, &address);
    write_u8(&out, seeds.bump);
  }
  write_message(&out, &message);
  TRY(end_write(&out));
  return save_multisig(&new.multisig);
}
