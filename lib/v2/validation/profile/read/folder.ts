// Finds the files of profiles. Each is known by its root element, since people name them as they please.
import fs from 'node:fs';
import path from 'node:path';
import type { Profile } from '../model';
import { readClassic } from './classic';
import { ProfileFile, badProfile } from './file';
import { readNist } from './nist';
import { Unchecked } from './unchecked';
import { ValueSets } from './value-sets';

const CLASSIC = 'HL7v2xConformanceProfile';
const PROFILES = ['ConformanceProfile', CLASSIC];
const STATEMENTS = ['ConformanceContext', 'ValueSetBindingsContext'];
const VALUE_SETS = ['ValueSetLibrary', 'TableLibrary', 'Specification'];
const NOT_CHECKED = ['CoConstraintContext', 'ProfileSlicing'];
const COMPANIONS = [...STATEMENTS, ...VALUE_SETS, ...NOT_CHECKED];
const COMPANION_NAME = /constraint|predicate|value.?set|slicing|table/i;
/** The words in a file's name that tell its role. What is left is the same for the files of one export. */
const ROLE = /profile|(co.?)?constraints?|predicates?|value.?sets?|bindings?|slicings?|tables?|library|xml|[\W_]/gi;
const DEEPEST_FOLDER = 3;

export interface LoadedProfiles {
  profiles: Profile[];
  /** One text for each profile file that asks for something that is not checked. */
  warnings: string[];
}

const isOneOf = (roots: string[]) => (file: ProfileFile) => roots.includes(file.root.localName);
const stemOf = (name: string) => path.basename(name).replace(ROLE, '').toLowerCase();

/** The XML files of a folder, and of those below it to some depth, in a list for each folder. */
function xmlFilesIn(folder: string, depth: number): string[][] {
  const names = fs.readdirSync(folder).filter((name) => !/^(\.|__MACOSX$|node_modules$)/.test(name));
  const paths = names.sort().map((name) => path.join(folder, name));
  const folders = paths.filter((entry) => fs.statSync(entry, { throwIfNoEntry: false })?.isDirectory());
  const files = paths.filter((entry) => /\.xml$/i.test(entry) && !folders.includes(entry));
  return [files, ...(depth > 0 ? folders.flatMap((inner) => xmlFilesIn(inner, depth - 1)) : [])];
}

function open(location: string, base: string): ProfileFile {
  const name = path.relative(base, location);
  const bytes = fs.readFileSync(location);
  if (bytes.toString('latin1', 0, 2) === 'PK')
    throw badProfile(`${name} is a ZIP archive; unpack it, and name the folder`);
  return new ProfileFile(name, bytes);
}

/** Of each kind, the files that are named like the profile, or else those that are named like no other. */
function companionsOf(profile: ProfileFile, files: ProfileFile[], otherStems: string[]): ProfileFile[] {
  return COMPANIONS.flatMap((root) => {
    const ofKind = files.filter(isOneOf([root]));
    const alike = ofKind.filter(({ name }) => stemOf(name) === stemOf(profile.name));
    return alike.length > 0 ? alike : ofKind.filter(({ name }) => !stemOf(name) || !otherStems.includes(stemOf(name)));
  });
}

function readProfileFile(file: ProfileFile, companions: ProfileFile[], aliases: string[]): LoadedProfiles {
  const unchecked = new Unchecked();
  const valueSets = new ValueSets(companions.filter(isOneOf(VALUE_SETS)), unchecked);
  const profiles =
    file.root.localName === CLASSIC
      ? readClassic(file, valueSets, unchecked)
      : readNist(file, companions.filter(isOneOf(STATEMENTS)), valueSets, unchecked);
  for (const { root, name } of companions.filter(isOneOf(NOT_CHECKED))) {
    if (root.children.some(({ localName }) => localName !== 'MetaData'))
      unchecked.add('co-constraints and slicing', name);
  }
  for (const { identifiers } of profiles) for (const alias of aliases) identifiers.add(alias.toLowerCase());
  const list = unchecked.list();
  return { profiles, warnings: list.length > 0 ? [`Not checked in ${file.name}: ${list.join('; ')}`] : [] };
}

/** Reads the XML files of one folder. With `only`, it reads that profile, and the files that may belong to it. */
function readFolder(locations: string[], base: string, only?: string): LoadedProfiles[] {
  const isWanted = (location: string) => !only || location === only || COMPANION_NAME.test(path.basename(location));
  const files = locations.filter(isWanted).map((location) => open(location, base));
  const profiles = files.filter(isOneOf(PROFILES)).filter(({ name }) => !only || name === path.basename(only));
  const stems = [...profiles.map(({ name }) => name), ...locations.filter((other) => !isWanted(other))].map(stemOf);
  const loaded = profiles.map((file) => {
    const { name, dir } = path.parse(path.join(base, file.name));
    const aliases = profiles.length === 1 ? [name, path.basename(dir)] : [name];
    return readProfileFile(file, companionsOf(file, files, stems), aliases);
  });
  const strays = files.filter((file) => !isOneOf(profiles.length > 0 ? [...PROFILES, ...COMPANIONS] : [])(file));
  const warnings = strays.map(({ name, root }) => `Not read: ${name}, since <${root.localName}> is part of no profile`);
  return [...loaded, { profiles: [], warnings }];
}

function readAll(location: string): LoadedProfiles[] {
  if (fs.statSync(location).isDirectory()) {
    return xmlFilesIn(location, DEEPEST_FOLDER).flatMap((locations) => readFolder(locations, location));
  }
  const base = path.dirname(location);
  return readFolder([...new Set([location, ...xmlFilesIn(base, 0).flat()])], base, location);
}

/** A text that changes when a file that `loadProfiles` might read does. */
export function stateOfFiles(location: string): string {
  try {
    const isFolder = fs.statSync(location).isDirectory();
    const files = isFolder
      ? xmlFilesIn(location, DEEPEST_FOLDER)
      : [[location], ...xmlFilesIn(path.dirname(location), 0)];
    return files.flatMap((inFolder) => inFolder.map((file) => `${file} ${fs.statSync(file).ctimeMs}`)).join('\n');
  } catch {
    return '';
  }
}

/** Reads a profile's file, or every profile in a folder. Throws BAD_PROFILE. */
export function loadProfiles(location: string): LoadedProfiles {
  try {
    const loaded = readAll(path.resolve(location));
    const profiles = loaded.flatMap((one) => one.profiles);
    if (profiles.length > 0) return { profiles, warnings: loaded.flatMap((one) => one.warnings) };
  } catch (error) {
    const { code, path: file } = error as NodeJS.ErrnoException;
    if (!file) throw error;
    throw badProfile(code === 'ENOENT' ? `There is no file or folder ${file}` : `${file} cannot be read (${code})`);
  }
  throw badProfile(`${location} holds no profile: no XML file with the root <${PROFILES.join('> or <')}>`);
}
