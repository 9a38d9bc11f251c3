import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(join(root, path), 'utf8');
const withoutCode = (page) => page.replace(/^```[^]*?^```/gm, '');

const filesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => relative(root, join(parentPath, name)));

/** As GitHub names them. */
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );

/** `link` starts from the project's root. */
function isDead(link) {
  const [path, anchor] = link.split('#');
  return !existsSync(join(root, path)) || (anchor !== undefined && !anchorsOf(read(path)).includes(anchor));
}

const pages = ['README.md', 'CONTRIBUTING.md', ...filesIn('docs').filter((path) => path.endsWith('.md'))];

describe('links', () => {
  it('are judged by their file and their heading', () => {
    const links = ['docs/configuration.md#check---live', 'docs/configuration.md#nothing', 'docs/nothing.md'];
    expect(links.map(isDead)).to.deep.equal([false, true, true]);
  });

  it('in the docs lead somewhere', () => {
    const dead = pages.flatMap((path) =>
      [...withoutCode(read(path)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)]
        .filter(([, link]) => isDead(link.startsWith('#') ? path + link : join(dirname(path), link)))
        .map(([, link]) => `${path}: ${link}`),
    );
    expect(dead).to.deep.equal([]);
  });

  it('in messages, comments, the chart and the alert rules lead somewhere', () => {
    const files = [...['src', 'charts', 'config'].flatMap(filesIn), 'Dockerfile', 'docker-compose.yml', '.env.example'];
    const dead = files.flatMap((path) =>
      (read(path).match(/\bdocs\/[\w-]+\.md(?:#[\w-]+)?/g) ?? []).filter(isDead).map((link) => `${path}: ${link}`),
    );
    expect(dead).to.deep.equal([]);
  });

  it('in the README lead to every page', () => {
    expect(pages.slice(1).filter((path) => !read('README.md').includes(`](${path})`))).to.deep.equal([]);
  });
});
