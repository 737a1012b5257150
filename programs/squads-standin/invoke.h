// Calls to other programs. When the callee fails, the runtime ends the transaction with the callee's error.
#pragma once
#include "addresses.h"
#include "borsh.h"

typedef struct { Account *account; bool is_writable, is_signer; } Passed;
typedef struct { const Key *program; const Passed *accounts; u64 account_count; Slice data; } Invocation;

// The three structures that sol_invoke_signed_c reads.
typedef struct { const Key *key; bool is_writable, is_signer; } AccountMeta;
typedef struct { const Key *program; AccountMeta *metas; u64 meta_count; Slice data; } Instruction;
typedef struct {
  const Key *key;
  u64 *lamports, length;
  u8 *data;
  const Key *owner;
  u64 rent_epoch;
  bool is_signer, is_writable, is_executable;
} AccountInfo;

// Each of `signers` holds the seeds of one address that this program signs for.
static Result invoke(const Invocation *call, const Slice *signers, u64 signer_count) {
  u64 heap_mark = HEAP_USED, count = call->account_count;
  AccountMeta *metas = allocate(count * sizeof(AccountMeta));
  AccountInfo *infos = allocate(count * sizeof(AccountInfo));
  for (u64 index = 0; index < count; index++) {
    const Passed *passed = &call->accounts[index];
    Account *account = passed->account;
    metas[index] = (AccountMeta){&account->key, passed->is_writable, passed->is_signer};
    infos[index] = (AccountInfo){&account->key, &account->lamports, account->length, account->data, &account->owner,
                                 0, account->is_signer, account->is_writable, account->is_executable};
  }
  Instruction instruction = {call->program, metas, count, call->data};
  Result result = sol_invoke_signed_c(&instruction, infos, count, signers, signer_count);
  HEAP_USED = heap_mark;
  return result;
}

static Result invoke_as(const Invocation *call, const Seeds *signer) {
  if (!signer) return invoke(call, NULL, 0);
  return invoke(call, &(Slice){signer->parts, signer->count}, 1);
}

enum { SYSTEM_CREATE_ACCOUNT = 0, SYSTEM_ASSIGN = 1, SYSTEM_TRANSFER = 2, SYSTEM_ALLOCATE = 8 };

static Result transfer(Account *from, Account *to, u64 lamports, const Seeds *signer) {
  struct PACKED { u32 tag; u64 lamports; } data = {SYSTEM_TRANSFER, lamports};
  Passed accounts[] = {{from, true, true}, {to, true, false}};
  return invoke_as(&(Invocation){&SYSTEM_PROGRAM, accounts, 2, {&data, sizeof data}}, signer);
}

static u64 missing_rent(const Account *account, u64 length) {
  u64 needed = rent_exempt_balance(length);
  if (needed == 0) needed = 1;
  return needed > account->lamports ? needed - account->lamports : 0;
}

// Makes `account` a rent-exempt account of this program.
static Result create_account(Account *account, const Seeds *seeds, u64 length, Account *payer) {
  Passed accounts[] = {{payer, true, true}, {account, true, true}};
  if (account->lamports == 0) {
    struct PACKED { u32 tag; u64 lamports, length; Key owner; } create;
    create.tag = SYSTEM_CREATE_ACCOUNT;
    create.lamports = rent_exempt_balance(length);
    create.length = length;
    copy_key(&create.owner, &SQUADS_PROGRAM);
    return invoke_as(&(Invocation){&SYSTEM_PROGRAM, accounts, 2, {&create, sizeof create}}, seeds);
  }
  // CreateAccount refuses an address that holds lamports, and anyone can send some. Its three steps do not.
  REQUIRE(account != payer, ERROR_TRYING_TO_INIT_PAYER_AS_PROGRAM_ACCOUNT);
  u64 missing = missing_rent(account, length);
  if (missing > 0) TRY(transfer(payer, account, missing, NULL));
  struct PACKED { u32 tag; u64 length; } reserve = {SYSTEM_ALLOCATE, length};
  TRY(invoke_as(&(Invocation){&SYSTEM_PROGRAM, &accounts[1], 1, {&reserve, sizeof reserve}}, seeds));
  struct PACKED { u32 tag; Key owner; } assign;
  assign.tag = SYSTEM_ASSIGN;
  copy_key(&assign.owner, &SQUADS_PROGRAM);
  return invoke_as(&(Invocation){&SYSTEM_PROGRAM, &accounts[1], 1, {&assign, sizeof assign}}, seeds);
}
