version: 2
updates:
  - package-ecosystem: npm
    directory: /
    schedule:
      interval: weekly
    groups:
      # The SDK's clients share their inner packages, and a bundle with two versions of those starts more slowly.
      aws-sdk:
        patterns: ["@aws-sdk/*", "@smithy/*"]
      aws-cdk:
        patterns: [aws-cdk, aws-cdk-lib, constructs, cdk-nag]
      powertools:
        patterns: ["@aws-lambda-powertools/*"]
    ignore:
      # These follow Lambda's runtime.
      - dependency-name: node
        update-types: ["version-update:semver-major"]
      - dependency-name: "@types/node"
        update-types: ["version-update:semver-major"]
  - package-ecosystem: github-actions
    directory: /
    schedule:
      interval: monthly
