// Says what the settings file, gateway.config.json, may hold. It has layers: the settings at its top level are shared,
// and each entry of `environments` has what differs in one environment. For example:
//
//     {
//       "accessLevels": ["premium"],
//       "environments": { "prod": { "alarmEmail": "on-call@example.com" } }
//     }

import * as z from 'zod/mini';
import { rulesBetweenSettings, settingsSchema } from '../../shared/contract/settings.ts';
import { plainDeploymentShape } from '../deployment-shape.ts';
import { optionalPartsShape } from '../optional-parts.ts';

export const SETTINGS_FILE_NAME = 'gateway.config.json';
/** The file's JSON Schema, which the package ships at its root so that editors can complete and explain settings. */
export const JSON_SCHEMA_NAME = 'gateway.config.schema.json';

/** The environment that the local run uses. It cannot be deployed. */
export const LOCAL = 'local';
/** An environment's name becomes part of its stack's name, which allows only these characters. */
export const ENVIRONMENT_NAME = /^[A-Za-z][A-Za-z\d-]*$/;

/**
 * The addresses that the gateway calls. They may stand only inside an environment, so that a laptop never posts to
 * production.
 */
export const ADDRESSES = [
  ['events', 'url'],
  ['appStore', 'forwardUrl'],
  ['adapty', 'baseUrl'],
  ['botsi', 'baseUrl'],
] as const;

/** The settings that the local run takes. */
export const localShape = { ...settingsSchema.shape, ...optionalPartsShape() };

/** One layer, or several that have been merged. It is checked for the rules between settings too. */
export const layerSchema = z.strictObject({ ...localShape, ...plainDeploymentShape() }).check(...rulesBetweenSettings);
