/** The gRPC methods of the Hedera features that the devnet leaves out on purpose, by the name of the feature. */
const METHODS_BY_FEATURE = {
  'node administration': [
    'AddressBookService/createNode',
    'AddressBookService/updateNode',
    'AddressBookService/deleteNode',
    'AddressBookService/createRegisteredNode',
    'AddressBookService/updateRegisteredNode',
    'AddressBookService/deleteRegisteredNode',
    'FreezeService/freeze',
    'FileService/systemDelete',
    'FileService/systemUndelete',
    'SmartContractService/systemDelete',
    'SmartContractService/systemUndelete',
    'NetworkService/getAccountDetails',
    'NetworkService/getExecutionTime',
    'NetworkService/uncheckedSubmit',
  ],
  hooks: ['SmartContractService/hookStore'],
};

/** The methods that a node answers with the gRPC status `UNIMPLEMENTED`, each with the message for the caller. */
export const UNSUPPORTED_METHODS = Object.entries(METHODS_BY_FEATURE).flatMap(([feature, paths]) =>
  paths.map((path) => ({ path, details: `${path}: the devnet does not support ${feature}` })),
);
