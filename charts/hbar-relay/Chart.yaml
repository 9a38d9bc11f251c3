apiVersion: v2
name: hbar-relay
description: An Ethereum JSON-RPC relay for Hedera whose HBAR budget holds
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.23.0-0'
annotations:
  artifacthub.io/license: Apache-2.0
