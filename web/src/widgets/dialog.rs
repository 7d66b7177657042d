//! A modal dialog. The browser keeps the focus inside it and closes it on Escape.

use web_sys::HtmlDialogElement;
use yew::prelude::*;

use super::{boxed, icon_button, icons};

#[derive(Properties, PartialEq)]
pub struct Props {
    pub title: AttrValue,
    pub on_close: Callback<()>,
    /// Called on Enter in a field, and by a submit button.
    #[prop_or_default]
    pub on_submit: Callback<()>,
    pub children: Html,
}

pub struct Dialog(NodeRef);

impl Component for Dialog {
    type Message = ();
    type Properties = Props;

    fn create(_: &Context<Self>) -> Self {
        Self(NodeRef::default())
    }

    fn view(&self, context: &Context<Self>) -> Html {
        let Props {
            title,
            on_close,
            on_submit,
            children,
        } = context.props();
        let onsubmit = on_submit.reform(|event: SubmitEvent| event.prevent_default());
        html! {
            <dialog ref={&self.0} aria-label={title} onclose={on_close.reform(drop)}>
                <form {onsubmit}>
                    {boxed("h2", "", title.into())}
                    {children.clone()}
                    {icon_button("plain dismiss", "Close", icons::CLOSE, on_close.reform(drop))}
                </form>
            </dialog>
        }
    }

    fn rendered(&mut self, _: &Context<Self>, first_render: bool) {
        if first_render && let Some(dialog) = self.0.cast::<HtmlDialogElement>() {
            let _ = dialog.show_modal();
        }
    }

    /// Closing hands the focus back to where it was.
    fn destroy(&mut self, _: &Context<Self>) {
        self.0
            .cast::<HtmlDialogElement>()
            .iter()
            .for_each(HtmlDialogElement::close);
    }
}
