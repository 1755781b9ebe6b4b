import { javascript } from '@codemirror/lang-javascript';
import { syntaxHighlighting } from '@codemirror/language';
import { Prec } from '@codemirror/state';
import { keymap } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { basicSetup, EditorView } from 'codemirror';

/** @param onEdit told of what the user types, and not of `replace` */
export function openEditor(parent, text, { onEdit, onRun }) {
  const view = new EditorView({
    parent,
    doc: text,
    extensions: [
      Prec.highest(keymap.of([{ key: 'Mod-Enter', run: () => (onRun(), true) }])),
      basicSetup,
      javascript({ typescript: true }),
      // Classes, so that the page's colours apply in the dark too.
      syntaxHighlighting(classHighlighter),
      EditorView.contentAttributes.of({ 'aria-label': 'Scenario' }),
      EditorView.updateListener.of(({ docChanged, transactions, state }) => {
        if (docChanged && !transactions.some((each) => each.isUserEvent('choose'))) onEdit(state.doc.toString());
      }),
    ],
  });
  return {
    text: () => view.state.doc.toString(),
    replace(insert) {
      view.dispatch({
        changes: { from: 0, to: view.state.doc.length, insert },
        selection: { anchor: 0 },
        scrollIntoView: true,
        userEvent: 'choose',
      });
    },
  };
}
