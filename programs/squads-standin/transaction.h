// What vault transactions and config transactions share: the first fields, and how one is created.
#pragma once
#include "multisig.h"

typedef struct PACKED { Key multisig, creator; u64 index; u8 bump; } TransactionHeader;

static Result check_transaction(const Account *account, const TransactionHeader *header, const Multisig *multisig) {
  Seeds seeds;
  transaction_seeds(&seeds, address_of(multisig), header->index);
  return check_address(account, &seeds, header->bump);
}

typedef struct { Multisig multisig; Account *account, *creator; Funding funding; Seeds seeds; } NewTransaction;

// Takes the accounts, and checks that the new one is at the multisig's next index.
static Result next_new_transaction(Call *call, NewTransaction *new) {
  TRY(next_multisig(call, &new->multisig));
  TRY(next_account(call, &new->account));
  TRY(next_signer(call, &new->creator));
  TRY(next_funding(call, &new->funding));
  transaction_seeds(&new->seeds, address_of(&new->multisig), ++new->multisig.transaction_index);
  return check_found_address(new->account, &new->seeds);
}

// Creates the account with its header, and leaves `out` at the `body_size` bytes that follow.
static Result create_transaction(NewTransaction *new, u64 discriminator, u64 body_size, Cursor *out) {
  u64 size = DISCRIMINATOR_SIZE + sizeof(TransactionHeader) + body_size;
  TRY(create_account(new->account, &new->seeds, size, new->funding.payer));
  TRY(check_writable_multisig(&new->multisig));
  TRY(check_writable(new->funding.payer));
  begin_write(new->account, discriminator, out);
  write_key(out, address_of(&new->multisig));
  write_key(out, &new->creator->key);
  write_u64(out, new->multisig.transaction_index);
  write_u8(out, new->seeds.bump);
  return OK;
}
