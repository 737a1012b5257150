// Anchor's handling of accounts. Which error a faulty instruction gets depends on the order of the checks, so
// every handler keeps Anchor's:
//   1. decode the arguments;
//   2. take each account in turn, checking its kind (signer, program, owner and discriminator);
//   3. create the new account, if there is one;
//   4. check each other account in turn: its address, that it is writable, then the rest;
//   5. apply the instruction's own rules, and write the changed accounts back.
#pragma once
#include "invoke.h"

// The arguments and accounts that a handler has not yet taken.
typedef struct { Cursor args; Account **accounts; u64 accounts_left; } Call;

// Who pays when an account is created or grows. Where the instruction makes them optional, either may be NULL.
typedef struct { Account *payer, *system_program; } Funding;

#define DISCRIMINATOR_SIZE 8

static Result end_args(const Call *call) { return call->args.failed ? ERROR_INSTRUCTION_DID_NOT_DESERIALIZE : OK; }

static Result end_args_with_memo(Call *call) {
  skip_memo(&call->args);
  return end_args(call);
}

static Result next_account(Call *call, Account **account) {
  REQUIRE(call->accounts_left > 0, ERROR_ACCOUNT_NOT_ENOUGH_KEYS);
  call->accounts_left--;
  *account = *call->accounts++;
  return OK;
}

// An optional account is left out by ending the list early, or by putting this program's address in its place.
static Account *next_optional(Call *call) {
  Account *account;
  return next_account(call, &account) == OK && !same_key(&account->key, &SQUADS_PROGRAM) ? account : NULL;
}

static Result check_signer(const Account *account) {
  return !account || account->is_signer ? OK : ERROR_ACCOUNT_NOT_SIGNER;
}

static Result check_writable(const Account *account) {
  return !account || account->is_writable ? OK : ERROR_CONSTRAINT_MUT;
}

static Result check_system_program(const Account *account) {
  return !account || same_key(&account->key, &SYSTEM_PROGRAM) ? OK : ERROR_INVALID_PROGRAM_ID;
}

static Result next_signer(Call *call, Account **account) {
  TRY(next_account(call, account));
  return check_signer(*account);
}

static Result next_system_program(Call *call, Account **account) {
  TRY(next_account(call, account));
  return check_system_program(*account);
}

static Result next_funding(Call *call, Funding *funding) {
  TRY(next_signer(call, &funding->payer));
  return next_system_program(call, &funding->system_program);
}

static Result next_optional_funding(Call *call, Funding *funding) {
  funding->payer = next_optional(call);
  TRY(check_signer(funding->payer));
  funding->system_program = next_optional(call);
  return check_system_program(funding->system_program);
}

static Account *find_remaining(const Call *call, const Key *key) {
  for (u64 index = 0; index < call->accounts_left; index++)
    if (same_key(&call->accounts[index]->key, key)) return call->accounts[index];
  return NULL;
}

static Result check_exists(const Account *account) {
  return account->lamports == 0 && same_key(&account->owner, &SYSTEM_PROGRAM) ? ERROR_ACCOUNT_NOT_INITIALIZED : OK;
}

// Checks that the account is this program's and of the expected type, and points `in` at its fields.
static Result begin_read(const Account *account, u64 discriminator, Cursor *in) {
  TRY(check_exists(account));
  REQUIRE(same_key(&account->owner, &SQUADS_PROGRAM), ERROR_ACCOUNT_OWNED_BY_WRONG_PROGRAM);
  REQUIRE(account->length >= DISCRIMINATOR_SIZE, ERROR_ACCOUNT_DISCRIMINATOR_NOT_FOUND);
  *in = CURSOR(account->data, account->length);
  return read_u64(in) == discriminator ? OK : ERROR_ACCOUNT_DISCRIMINATOR_MISMATCH;
}

static Result end_read(const Cursor *in) { return in->failed ? ERROR_ACCOUNT_DID_NOT_DESERIALIZE : OK; }

// Bytes past the end of what is written keep their old values, as they do on the real program.
static void begin_write(Account *account, u64 discriminator, Cursor *out) {
  *out = CURSOR(account->data, account->length);
  write_u64(out, discriminator);
}

static Result end_write(const Cursor *out) { return out->failed ? ERROR_ACCOUNT_DID_NOT_SERIALIZE : OK; }

static Result init_account(Account *account, Seeds *seeds, u64 length, Account *payer) {
  TRY(check_found_address(account, seeds));
  return create_account(account, seeds, length, payer);
}

static Result grow_account(Account *account, u64 length, const Funding *funding) {
  REQUIRE(length <= account->original_length + MAX_GROWTH, RUNTIME_INVALID_REALLOC);
  account->length = length;
  u64 missing = missing_rent(account, length);
  if (missing == 0) return OK;
  REQUIRE(funding->system_program && funding->payer, ERROR_MISSING_ACCOUNT);
  return transfer(funding->payer, account, missing, NULL);
}

static void close_account(Account *account, Account *rent_receiver) {
  rent_receiver->lamports += account->lamports;
  account->lamports = 0;
  account->length = 0;
  copy_key(&account->owner, &SYSTEM_PROGRAM);
}
