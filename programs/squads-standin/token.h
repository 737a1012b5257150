// Mints and token accounts of SPL Token and Token-2022.
#pragma once
#include "accounts.h"

typedef struct PACKED { u32 is_some; Key key; } OptionalKey;
typedef struct PACKED { OptionalKey authority; u64 supply; u8 decimals, is_initialized; OptionalKey freezer; } Mint;
typedef struct PACKED {
  Key mint, owner;
  u64 amount;
  OptionalKey delegate;
  u8 state;
  u32 is_native;
  u64 native_reserve, delegated_amount;
  OptionalKey close_authority;
} TokenAccount;

enum { KIND_MINT = 1, KIND_TOKEN_ACCOUNT = 2, STATE_FROZEN = 2, TOKEN_MULTISIG_SIZE = 355, TRANSFER_CHECKED = 12 };

static bool is_token_program(const Key *key) {
  return same_key(key, &TOKEN_PROGRAM) || same_key(key, &TOKEN_2022_PROGRAM);
}

static Result check_token_owned(const Account *account, u64 base_size) {
  TRY(check_exists(account));
  REQUIRE(is_token_program(&account->owner), ERROR_ACCOUNT_OWNED_BY_WRONG_PROGRAM);
  return account->length >= base_size && account->length != TOKEN_MULTISIG_SIZE ? OK : RUNTIME_INVALID_ACCOUNT_DATA;
}

// An account with extensions is padded with zeros to a token account's size, and then says which kind it is.
static Result check_extensions(const Account *account, u64 base_size, u8 kind) {
  if (account->length == base_size) return OK;
  REQUIRE(account->length > sizeof(TokenAccount) + 1, RUNTIME_INVALID_ACCOUNT_DATA);
  for (u64 at = base_size; at < sizeof(TokenAccount); at++)
    REQUIRE(account->data[at] == 0, RUNTIME_INVALID_ACCOUNT_DATA);
  return account->data[sizeof(TokenAccount)] == kind ? OK : RUNTIME_INVALID_ACCOUNT_DATA;
}

static Result next_optional_mint(Call *call, Account **account) {
  *account = next_optional(call);
  if (!*account) return OK;
  TRY(check_token_owned(*account, sizeof(Mint)));
  const Mint *mint = (const Mint *)(*account)->data;
  REQUIRE((mint->authority.is_some | mint->is_initialized | mint->freezer.is_some) <= 1, RUNTIME_INVALID_ACCOUNT_DATA);
  REQUIRE(mint->is_initialized, RUNTIME_UNINITIALIZED_ACCOUNT);
  return check_extensions(*account, sizeof(Mint), KIND_MINT);
}

static Result next_optional_token_account(Call *call, Account **account) {
  *account = next_optional(call);
  if (!*account) return OK;
  TRY(check_token_owned(*account, sizeof(TokenAccount)));
  const TokenAccount *token = (const TokenAccount *)(*account)->data;
  u32 tags = token->delegate.is_some | token->is_native | token->close_authority.is_some;
  REQUIRE(tags <= 1 && token->state <= STATE_FROZEN, RUNTIME_INVALID_ACCOUNT_DATA);
  REQUIRE(token->state != 0, RUNTIME_UNINITIALIZED_ACCOUNT);
  return check_extensions(*account, sizeof(TokenAccount), KIND_TOKEN_ACCOUNT);
}

static Result check_token_account(const Account *account, const Account *owner, const Account *mint) {
  if (!account) return OK;
  const TokenAccount *token = (const TokenAccount *)account->data;
  TRY(check_writable(account));
  REQUIRE(same_key(&token->owner, &owner->key), ERROR_CONSTRAINT_TOKEN_OWNER);
  REQUIRE(mint, ERROR_CONSTRAINT_ACCOUNT_IS_NONE);
  return same_key(&token->mint, &mint->key) ? OK : ERROR_CONSTRAINT_TOKEN_MINT;
}

typedef struct { Account *mint, *from, *to, *program; } TokenTransfer;

static Result transfer_tokens(const TokenTransfer *token, Account *owner, const Seeds *seeds, u64 amount, u8 decimals) {
  struct PACKED { u8 tag; u64 amount; u8 decimals; } data = {TRANSFER_CHECKED, amount, decimals};
  Passed accounts[] = {
      {token->from, true, false}, {token->mint, false, false}, {token->to, true, false}, {owner, false, true}};
  return invoke_as(&(Invocation){&token->program->key, accounts, 4, {&data, sizeof data}}, seeds);
}
