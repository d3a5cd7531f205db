//! Builds PDF files.

/// A PDF with these pages of ASCII text. A line feed starts a new line.
pub fn pdf(pages: &[impl AsRef<str>]) -> Vec<u8> {
    let programs: Vec<_> = pages.iter().map(|page| program(page.as_ref())).collect();
    Pdf { programs, ..Pdf::default() }.bytes()
}

/// A program that draws the lines in Helvetica.
pub fn program(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('(', "\\(").replace(')', "\\)");
    format!("BT /F 12 Tf 14 TL 72 720 Td ({}) Tj ET", text.replace('\n', ") Tj T* ("))
}

/// A stream object with these entries in its dictionary.
pub fn stream(entries: &str, content: &str) -> String {
    format!("<< {entries} /Length {} >>\nstream\n{content}\nendstream", content.len())
}

/// The parts of a PDF, in its own syntax.
#[derive(Default)]
pub struct Pdf<'a> {
    /// One for each page. The font `F` is Helvetica, and `Picture` is an image.
    pub programs: Vec<String>,
    /// More objects, numbered from 1.
    pub objects: Vec<String>,
    /// More entries for the fonts, the forms, each page, the catalog and the trailer.
    pub fonts: &'a str,
    pub forms: &'a str,
    pub page: &'a str,
    pub catalog: &'a str,
    pub trailer: &'a str,
}

impl Pdf<'_> {
    pub fn bytes(self) -> Vec<u8> {
        let Self { programs, mut objects, fonts, forms, page, catalog, trailer } = self;
        let [root, tree, picture] = [1, 2, 3].map(|place| objects.len() + place);
        let content = |index| picture + 1 + 2 * index;
        let kids: String =
            (0..programs.len()).map(|at| format!("{} 0 R ", content(at) + 1)).collect();
        objects.push(format!("<< /Type /Catalog /Pages {tree} 0 R {catalog} >>"));
        objects.push(format!(
            "<< /Type /Pages /Kids [{kids}] /Count {} /MediaBox [0 0 612 792] /Resources << \
             /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> {fonts} >> \
             /XObject << /Picture {picture} 0 R {forms} >> >> >>",
            programs.len()
        ));
        let image =
            "/Subtype /Image /Width 1 /Height 1 /BitsPerComponent 8 /ColorSpace /DeviceGray";
        objects.push(stream(image, "x"));
        for (at, program) in programs.iter().enumerate() {
            objects.push(stream("", program));
            let content = content(at);
            objects.push(format!(
                "<< /Type /Page /Parent {tree} 0 R /Contents {content} 0 R {page} >>"
            ));
        }
        let size = objects.len() + 1;
        let mut file = String::from("%PDF-1.4\n");
        let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
        for (number, object) in (1..).zip(&objects) {
            table += &format!("{:010} 00000 n \n", file.len());
            file += &format!("{number} 0 obj\n{object}\nendobj\n");
        }
        let trailer = format!("trailer\n<< /Size {size} /Root {root} 0 R {trailer} >>");
        format!("{file}{table}{trailer}\nstartxref\n{}\n%%EOF\n", file.len()).into_bytes()
    }
}
