// Types for dynalite, the package that simulates DynamoDB in the local run. It has no types of its own.

declare module 'dynalite' {
  import type { Server } from 'node:http';

  export default function dynalite(options: { path?: string; createTableMs?: number }): Server;
}
