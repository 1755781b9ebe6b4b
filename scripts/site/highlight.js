import hljs from 'highlight.js';
import { Markup, markup } from '#dist/porting/report/markup.js';

/** Code as markup, in colour if its language is known. A terminal session is `console`. */
export function highlighted(code, language) {
  if (language === 'console') {
    const lines = code.split(/(?<=\n)/);
    return markup`${lines.map((line) => (line.startsWith('$ ') ? markup`<b>${line}</b>` : line))}`;
  }
  return hljs.getLanguage(language) ? new Markup(hljs.highlight(code, { language }).value) : markup`${code}`;
}
