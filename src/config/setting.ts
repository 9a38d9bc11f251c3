import * as z from 'zod';

export interface SettingInfo {
  description: string;
  /** As an operator would type it. */
  default?: string;
  /** For the docs, where the default follows from other settings. */
  derivedDefault?: string;
  /** Never shown. A function gives the part that may be. */
  secret?: true | ((text: string) => string);
}

export const settingInfo = z.registry<SettingInfo>();

/** Turns a setting's text into its value. */
export type Format<T> = z.ZodType<T, string>;

export function setting<T>(format: Format<T>, info: SettingInfo & { default: string }): z.ZodPrefault<Format<T>>;
export function setting<T>(format: Format<T>, info: SettingInfo): z.ZodOptional<Format<T>>;
export function setting<T>(format: Format<T>, info: SettingInfo): z.ZodType {
  const schema = info.default === undefined ? format.optional() : format.prefault(info.default);
  settingInfo.add(schema, info);
  return schema;
}

/** Settings that the docs list under one heading. */
export interface SettingGroup<Shape extends z.ZodRawShape = z.ZodRawShape> {
  title: string;
  shape: Shape;
}
