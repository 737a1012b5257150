// Generated from anchor-idl/ by `npm run standin:build`. Do not edit.
#pragma once
#include "runtime.h"

// SQDS4ep65T869zMMBKyuUq6aD6EgTu8psMjkvj52pCf
static const Key SQUADS_PROGRAM = {{6,129,196,206,71,226,35,104,184,177,85,94,200,135,175,9,46,252,126,251,182,108,163,245,47,191,104,212,172,156,183,168}};
// 11111111111111111111111111111111
static const Key SYSTEM_PROGRAM = {{0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0}};
// AddressLookupTab1e1111111111111111111111111
static const Key LOOKUP_TABLE_PROGRAM = {{2,119,166,175,151,51,155,122,200,141,24,146,201,4,70,245,0,2,48,146,102,246,46,83,193,24,36,73,130,0,0,0}};
// TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA
static const Key TOKEN_PROGRAM = {{6,221,246,225,215,101,161,147,217,203,225,70,206,235,121,172,28,180,133,237,95,91,55,145,58,140,245,133,126,255,0,169}};
// TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb
static const Key TOKEN_2022_PROGRAM = {{6,221,246,225,238,117,143,222,24,66,93,188,228,108,205,218,182,26,252,77,131,185,13,39,254,189,249,40,216,161,139,252}};

#define SEED_PREFIX "multisig"
#define SEED_PROGRAM_CONFIG "program_config"
#define SEED_MULTISIG "multisig"
#define SEED_VAULT "vault"
#define SEED_TRANSACTION "transaction"
#define SEED_PROPOSAL "proposal"
#define SEED_EPHEMERAL_SIGNER "ephemeral_signer"
#define SEED_SPENDING_LIMIT "spending_limit"

// Discriminators, read as little-endian integers.
#define ACCOUNT_CONFIG_TRANSACTION 0x708b8b712304085eUL
#define ACCOUNT_MULTISIG 0xec4fa144ba7974e0UL
#define ACCOUNT_PROGRAM_CONFIG 0x3f8c9590e75ad2c4UL
#define ACCOUNT_PROPOSAL 0x21358874bbbd5e1aUL
#define ACCOUNT_SPENDING_LIMIT 0x98dec3daa01bc90aUL
#define ACCOUNT_VAULT_TRANSACTION 0xcfa20e5164a2faa8UL

// X(discriminator, handler, logged name)
#define INSTRUCTIONS(X) \
  X(0xe98bf5285dc7dd32UL, multisig_create_v2, "MultisigCreateV2") \
  X(0x08d6e5b86cd7db01UL, multisig_add_member, "MultisigAddMember") \
  X(0x48da91b6d2b175d9UL, multisig_remove_member, "MultisigRemoveMember") \
  X(0x489bfed44d799a94UL, multisig_set_time_lock, "MultisigSetTimeLock") \
  X(0xb53e5ca97e0f2a8dUL, multisig_change_threshold, "MultisigChangeThreshold") \
  X(0xe8c1a95c8fc75d8fUL, multisig_set_config_authority, "MultisigSetConfigAuthority") \
  X(0x4a9c46d23941cc30UL, multisig_set_rent_collector, "MultisigSetRentCollector") \
  X(0x7359c5562a9ff20bUL, multisig_add_spending_limit, "MultisigAddSpendingLimit") \
  X(0x71b2047b6f88c6e4UL, multisig_remove_spending_limit, "MultisigRemoveSpendingLimit") \
  X(0x27514b89e457ec9bUL, config_transaction_create, "ConfigTransactionCreate") \
  X(0x28248cfcbdf49272UL, config_transaction_execute, "ConfigTransactionExecute") \
  X(0xd3dae2d0a84efa30UL, vault_transaction_create, "VaultTransactionCreate") \
  X(0xab19a49957a108c2UL, vault_transaction_execute, "VaultTransactionExecute") \
  X(0x9f4f6c1ee0493cdcUL, proposal_create, "ProposalCreate") \
  X(0x6a331b9af85c220bUL, proposal_activate, "ProposalActivate") \
  X(0xf82ad8bc88a42590UL, proposal_approve, "ProposalApprove") \
  X(0x87f66ae69c863ef3UL, proposal_reject, "ProposalReject") \
  X(0xcb54a326ed7f2a1bUL, proposal_cancel, "ProposalCancel") \
  X(0xf7108bdc3dc229cdUL, proposal_cancel_v2, "ProposalCancelV2") \
  X(0x869b14c17f823910UL, spending_limit_use, "SpendingLimitUse") \
  X(0xbabb70973554cb50UL, config_transaction_accounts_close, "ConfigTransactionAccountsClose") \
  X(0xa5aa2302b0bb47c4UL, vault_transaction_accounts_close, "VaultTransactionAccountsClose") \

// X(discriminator, name)
#define OMITTED_INSTRUCTIONS(X) \
  X(0xd8757ccdc3c6bcb8UL, "program_config_init") \
  X(0x4bd88f20b524f2eeUL, "program_config_set_authority") \
  X(0x0d99d79a3ff9a065UL, "program_config_set_multisig_creation_fee") \
  X(0x6ba2bc9075f32e6fUL, "program_config_set_treasury") \
  X(0xc55a58549f504d7aUL, "multisig_create") \
  X(0x591d3f256c71c9f5UL, "transaction_buffer_create") \
  X(0x66b21888e4d0b611UL, "transaction_buffer_close") \
  X(0x92f5ee0538439de6UL, "transaction_buffer_extend") \
  X(0xe730f657449536deUL, "vault_transaction_create_from_buffer") \
  X(0xf814b937118d8ec2UL, "batch_create") \
  X(0x4c36464512e06459UL, "batch_add_transaction") \
  X(0xb4ea7f1598b32cacUL, "batch_execute_transaction") \
  X(0xf76144816a131286UL, "vault_batch_transaction_account_close") \
  X(0xff0b6682af07c4daUL, "batch_accounts_close") \

enum {
  ERROR_INSTRUCTION_MISSING = 100,
  ERROR_INSTRUCTION_FALLBACK_NOT_FOUND = 101,
  ERROR_INSTRUCTION_DID_NOT_DESERIALIZE = 102,
  ERROR_CONSTRAINT_MUT = 2000,
  ERROR_CONSTRAINT_SEEDS = 2006,
  ERROR_CONSTRAINT_CLOSE = 2011,
  ERROR_CONSTRAINT_TOKEN_MINT = 2014,
  ERROR_CONSTRAINT_TOKEN_OWNER = 2015,
  ERROR_CONSTRAINT_ACCOUNT_IS_NONE = 2020,
  ERROR_ACCOUNT_DISCRIMINATOR_NOT_FOUND = 3001,
  ERROR_ACCOUNT_DISCRIMINATOR_MISMATCH = 3002,
  ERROR_ACCOUNT_DID_NOT_DESERIALIZE = 3003,
  ERROR_ACCOUNT_DID_NOT_SERIALIZE = 3004,
  ERROR_ACCOUNT_NOT_ENOUGH_KEYS = 3005,
  ERROR_ACCOUNT_OWNED_BY_WRONG_PROGRAM = 3007,
  ERROR_INVALID_PROGRAM_ID = 3008,
  ERROR_ACCOUNT_NOT_SIGNER = 3010,
  ERROR_ACCOUNT_NOT_INITIALIZED = 3012,
  ERROR_DECLARED_PROGRAM_ID_MISMATCH = 4100,
  ERROR_TRYING_TO_INIT_PAYER_AS_PROGRAM_ACCOUNT = 4101,
  ERROR_DUPLICATE_MEMBER = 6000,
  ERROR_EMPTY_MEMBERS = 6001,
  ERROR_TOO_MANY_MEMBERS = 6002,
  ERROR_INVALID_THRESHOLD = 6003,
  ERROR_UNAUTHORIZED = 6004,
  ERROR_NOT_A_MEMBER = 6005,
  ERROR_INVALID_TRANSACTION_MESSAGE = 6006,
  ERROR_STALE_PROPOSAL = 6007,
  ERROR_INVALID_PROPOSAL_STATUS = 6008,
  ERROR_INVALID_TRANSACTION_INDEX = 6009,
  ERROR_ALREADY_APPROVED = 6010,
  ERROR_ALREADY_REJECTED = 6011,
  ERROR_ALREADY_CANCELLED = 6012,
  ERROR_INVALID_NUMBER_OF_ACCOUNTS = 6013,
  ERROR_INVALID_ACCOUNT = 6014,
  ERROR_REMOVE_LAST_MEMBER = 6015,
  ERROR_NO_VOTERS = 6016,
  ERROR_NO_PROPOSERS = 6017,
  ERROR_NO_EXECUTORS = 6018,
  ERROR_INVALID_STALE_TRANSACTION_INDEX = 6019,
  ERROR_NOT_SUPPORTED_FOR_CONTROLLED = 6020,
  ERROR_TIME_LOCK_NOT_RELEASED = 6021,
  ERROR_NO_ACTIONS = 6022,
  ERROR_MISSING_ACCOUNT = 6023,
  ERROR_INVALID_MINT = 6024,
  ERROR_INVALID_DESTINATION = 6025,
  ERROR_SPENDING_LIMIT_EXCEEDED = 6026,
  ERROR_DECIMALS_MISMATCH = 6027,
  ERROR_UNKNOWN_PERMISSION = 6028,
  ERROR_PROTECTED_ACCOUNT = 6029,
  ERROR_TIME_LOCK_EXCEEDS_MAX_ALLOWED = 6030,
  ERROR_ILLEGAL_ACCOUNT_OWNER = 6031,
  ERROR_RENT_RECLAMATION_DISABLED = 6032,
  ERROR_INVALID_RENT_COLLECTOR = 6033,
  ERROR_PROPOSAL_FOR_ANOTHER_MULTISIG = 6034,
  ERROR_TRANSACTION_FOR_ANOTHER_MULTISIG = 6035,
  ERROR_TRANSACTION_NOT_MATCHING_PROPOSAL = 6036,
  ERROR_TRANSACTION_NOT_LAST_IN_BATCH = 6037,
  ERROR_BATCH_NOT_EMPTY = 6038,
  ERROR_SPENDING_LIMIT_INVALID_AMOUNT = 6039,
  ERROR_INVALID_INSTRUCTION_ARGS = 6040,
  ERROR_FINAL_BUFFER_HASH_MISMATCH = 6041,
  ERROR_FINAL_BUFFER_SIZE_EXCEEDED = 6042,
  ERROR_FINAL_BUFFER_SIZE_MISMATCH = 6043,
  ERROR_MULTISIG_CREATE_DEPRECATED = 6044,
};

// X(code, name, message)
#define ERRORS(X) \
  X(100, "InstructionMissing", "8 byte instruction identifier not provided") \
  X(101, "InstructionFallbackNotFound", "Fallback functions are not supported") \
  X(102, "InstructionDidNotDeserialize", "The program could not deserialize the given instruction") \
  X(2000, "ConstraintMut", "A mut constraint was violated") \
  X(2006, "ConstraintSeeds", "A seeds constraint was violated") \
  X(2011, "ConstraintClose", "A close constraint was violated") \
  X(2014, "ConstraintTokenMint", "A token mint constraint was violated") \
  X(2015, "ConstraintTokenOwner", "A token owner constraint was violated") \
  X(2020, "ConstraintAccountIsNone", "A required account for the constraint is None") \
  X(3001, "AccountDiscriminatorNotFound", "No 8 byte discriminator was found on the account") \
  X(3002, "AccountDiscriminatorMismatch", "8 byte discriminator did not match what was expected") \
  X(3003, "AccountDidNotDeserialize", "Failed to deserialize the account") \
  X(3004, "AccountDidNotSerialize", "Failed to serialize the account") \
  X(3005, "AccountNotEnoughKeys", "Not enough account keys given to the instruction") \
  X(3007, "AccountOwnedByWrongProgram", "The given account is owned by a different program than expected") \
  X(3008, "InvalidProgramId", "Program ID was not as expected") \
  X(3010, "AccountNotSigner", "The given account did not sign") \
  X(3012, "AccountNotInitialized", "The program expected this account to be already initialized") \
  X(4100, "DeclaredProgramIdMismatch", "The declared program id does not match the actual program id") \
  X(4101, "TryingToInitPayerAsProgramAccount", "You cannot/should not initialize the payer account as a program account") \
  X(6000, "DuplicateMember", "Found multiple members with the same pubkey") \
  X(6001, "EmptyMembers", "Members array is empty") \
  X(6002, "TooManyMembers", "Too many members, can be up to 65535") \
  X(6003, "InvalidThreshold", "Invalid threshold, must be between 1 and number of members with Vote permission") \
  X(6004, "Unauthorized", "Attempted to perform an unauthorized action") \
  X(6005, "NotAMember", "Provided pubkey is not a member of multisig") \
  X(6006, "InvalidTransactionMessage", "TransactionMessage is malformed.") \
  X(6007, "StaleProposal", "Proposal is stale") \
  X(6008, "InvalidProposalStatus", "Invalid proposal status") \
  X(6009, "InvalidTransactionIndex", "Invalid transaction index") \
  X(6010, "AlreadyApproved", "Member already approved the transaction") \
  X(6011, "AlreadyRejected", "Member already rejected the transaction") \
  X(6012, "AlreadyCancelled", "Member already cancelled the transaction") \
  X(6013, "InvalidNumberOfAccounts", "Wrong number of accounts provided") \
  X(6014, "InvalidAccount", "Invalid account provided") \
  X(6015, "RemoveLastMember", "Cannot remove last member") \
  X(6016, "NoVoters", "Members don't include any voters") \
  X(6017, "NoProposers", "Members don't include any proposers") \
  X(6018, "NoExecutors", "Members don't include any executors") \
  X(6019, "InvalidStaleTransactionIndex", "`stale_transaction_index` must be <= `transaction_index`") \
  X(6020, "NotSupportedForControlled", "Instruction not supported for controlled multisig") \
  X(6021, "TimeLockNotReleased", "Proposal time lock has not been released") \
  X(6022, "NoActions", "Config transaction must have at least one action") \
  X(6023, "MissingAccount", "Missing account") \
  X(6024, "InvalidMint", "Invalid mint") \
  X(6025, "InvalidDestination", "Invalid destination") \
  X(6026, "SpendingLimitExceeded", "Spending limit exceeded") \
  X(6027, "DecimalsMismatch", "Decimals don't match the mint") \
  X(6028, "UnknownPermission", "Member has unknown permission") \
  X(6029, "ProtectedAccount", "Account is protected, it cannot be passed into a CPI as writable") \
  X(6030, "TimeLockExceedsMaxAllowed", "Time lock exceeds the maximum allowed (90 days)") \
  X(6031, "IllegalAccountOwner", "Account is not owned by Multisig program") \
  X(6032, "RentReclamationDisabled", "Rent reclamation is disabled for this multisig") \
  X(6033, "InvalidRentCollector", "Invalid rent collector address") \
  X(6034, "ProposalForAnotherMultisig", "Proposal is for another multisig") \
  X(6035, "TransactionForAnotherMultisig", "Transaction is for another multisig") \
  X(6036, "TransactionNotMatchingProposal", "Transaction doesn't match proposal") \
  X(6037, "TransactionNotLastInBatch", "Transaction is not last in batch") \
  X(6038, "BatchNotEmpty", "Batch is not empty") \
  X(6039, "SpendingLimitInvalidAmount", "Invalid SpendingLimit amount") \
  X(6040, "InvalidInstructionArgs", "Invalid Instruction Arguments") \
  X(6041, "FinalBufferHashMismatch", "Final message buffer hash doesnt match the expected hash") \
  X(6042, "FinalBufferSizeExceeded", "Final buffer size cannot exceed 4000 bytes") \
  X(6043, "FinalBufferSizeMismatch", "Final buffer size mismatch") \
  X(6044, "MultisigCreateDeprecated", "multisig_create has been deprecated. Use multisig_create_v2 instead.") \

